import { assert, assertEquals } from "@std/assert";
import { expandGlobSync } from "@std/fs/expand-glob";
import { dirname, relative, resolve } from "@std/path";
import { jsonSchemas } from "../lib/manifest/json_schema.ts";
import { ROOT } from "./support/sandbox.ts";

const files = (glob) =>
  Array.from(
    expandGlobSync(glob, { root: ROOT }),
    ({ path }) => [path, Deno.readTextFileSync(path)],
  );
const pages = () => [...files("README.md"), ...files("docs/*.md")];

Deno.test("imports in lib point only down", () => {
  const layers = [["cli"], ["engine"], ["steps"], ["files", "managers", "releases"], ["state"], [
    "manifest",
  ], ["system"]];
  const folderOf = (path) => relative(`${ROOT}/lib`, path).split("/")[0];
  const levelOf = (path) => layers.findIndex((names) => names.includes(folderOf(path)));
  for (const [path, text] of files("lib/*/**/*.ts")) {
    for (const [, specifier] of text.matchAll(/from "(\.[^"]+)"/g)) {
      const imported = resolve(dirname(path), specifier);
      assert(
        folderOf(imported) === folderOf(path) || levelOf(imported) > levelOf(path),
        `${path} imports ${specifier}`,
      );
    }
  }
});

Deno.test("the JSON Schemas have not drifted; `deno task schemas` renews them", () => {
  for (const [name, schema] of Object.entries(jsonSchemas())) {
    assertEquals(
      JSON.parse(Deno.readTextFileSync(`${ROOT}/docs/schemas/${name}`)),
      JSON.parse(JSON.stringify(schema)),
    );
  }
});

Deno.test("links between the docs lead somewhere", () => {
  for (const [path, text] of pages()) {
    for (const [, link] of text.matchAll(/\]\((?!http)([^)#]+)/g)) {
      assert(Deno.statSync(resolve(dirname(path), link)), link);
    }
  }
});
