import { assert, assertEquals } from "@std/assert";
import { expandGlobSync } from "@std/fs/expand-glob";
import { dirname, relative, resolve } from "@std/path";
import { jsonSchemas } from "../lib/manifest/json_schema.ts";
import { ROOT, scenario } from "./support/sandbox.ts";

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

scenario("every manifest and setup.yaml example in the docs is valid", async (box) => {
  const examples = pages().flatMap(([, text]) =>
    Array.from(text.matchAll(/^```yaml\n([^]*?)^```/gm), ([, example]) => example)
  );
  assert(examples.length >= 8);
  for (const example of examples) {
    box.root.remove("repo");
    // Whatever an example names as a config or a file is there.
    for (const word of new Set(example.match(/[\w-]+(\.\w+)?/g))) {
      box.config(word, { [`${word}.rc`]: "" });
    }
    for (const [, module] of example.matchAll(/\[(\S+\.[jt]s)\]/g)) {
      box.repo.write({ [module]: "" });
    }
    const [, config] = example.match(/^# config\/shared\/(.+)\/setup.yaml/) ?? [];
    if (config) {
      box.manifest(`configs: [${config}]`);
      box.config(config, { "setup.yaml": example, "init.el": "" });
    } else {
      box.repo.write({
        "manifest.yaml": example.includes("environments:")
          ? example
          : `${example}environments: {main: }\n`,
      });
    }
    const { code, output } = await box.run("validate");
    assertEquals(code, 0, `${example}\n${output}`);
  }
});
