import { assert, assertEquals } from "@std/assert";
import { contains, ROOT, scenario } from "../support/sandbox.ts";

const fixture = (name) => JSON.parse(Deno.readTextFileSync(`${ROOT}/test/fixtures/${name}.json`));
const { variables, files, cases, errors } = fixture("templates");

function prepare(box, templates) {
  const { env, profile, _dotfile_abs_dst, ...own } = variables;
  box.repo.write({
    "manifest.yaml": JSON.stringify({
      variables: { ...own, env },
      environments: { [profile]: { configs: ["app"] } },
    }),
    ...Object.fromEntries(Object.entries(files).map(([name, text]) => [`config/${name}`, text])),
  });
  box.config(
    "app",
    Object.fromEntries(templates.map(({ name, template }) => [`app-4/${name}.tmpl`, template])),
  );
}

for (
  const [title, templates] of [["the dotdrop cases", cases], [
    "the cases of Python's semantics",
    fixture("templates_python").cases,
  ]]
) {
  scenario(`${title} give Jinja2's bytes`, async (box) => {
    prepare(box, templates);
    await box.ok();
    assertEquals(
      templates.map(({ name }) => [name, box.home.read(`app-4/${name}`)]),
      templates.map(({ name, expected }) => [name, expected]),
    );
    await box.expectConverged();
  });
}

scenario("every mistake names its file and line, and no file is written", async (box) => {
  const more = [
    "{{@@ missing | upper @@}}",
    "{{@@ [missing] | join @@}}",
    "{{@@ user > 3 @@}}",
    "{{@@ user ",
    "{%@@ include 'absent' @@%}",
    "{%@@ endfor @@%}",
    "{{@@ tools.push(1) @@}}",
    "{{@@ 7 // 0 @@}}",
  ];
  const all = [
    ...errors,
    ...more.map((line, index) => ({
      name: `more-${index}`,
      template: `a\n{#@@ b @@#}\n${line}\n`,
    })),
  ];
  prepare(box, [...all, { name: "fine", template: "" }]);
  contains(
    (await box.exits(2)).stderr,
    ...all.map(({ name }) => `config/shared/app/app-4/${name}.tmpl:3: `),
  );
  assertEquals(box.home.snapshot(), {});
});

scenario("a mistake in an include names the included file", async (box) => {
  box.app({ "a.tmpl": "{%@@ include 'part' @@%}" });
  box.repo.write({ "config/part": "\n{{@@ nope @@}}" });
  contains((await box.exits(2)).stderr, 'config/part:2: "nope" is undefined');
  box.repo.write({ "config/part": "\n\n{{@@ 1 | nope @@}}" });
  contains((await box.exits(2)).stderr, "config/part:3: unknown filter");
});

scenario("the helpers, the run bit, and no escaping in a .json file", async (box) => {
  box.app({
    "a.json.tmpl": {
      text:
        `{{@@ '<"' @@}} {{@@ _dotfile_key @@}} {{@@ _dotfile_abs_dst == HOME ~ '/a.json' @@}} {{@@ exists('~/.') @@}}`,
      mode: 0o755,
    },
  });
  await box.ok();
  assertEquals([box.home.read("a.json"), box.home.mode("a.json")], ['<" app True True', 0o755]);
  assertEquals(
    (await box.ok("render", "config/shared/app/a.json.tmpl")).stdout,
    box.home.read("a.json"),
  );
});

scenario("the user's TypeScript functions and filters, and their failures", async (box) => {
  box.app({
    "a.tmpl": "{{@@ twice(2) @@}} {{@@ 'a' | shout @@}} {{@@ ['b'] | map('shout') | join @@}}",
  }, "templates: {functions: [f.ts], filters: f.ts}");
  box.repo.write({
    "f.ts":
      "export const twice = (n: number) => n * 2;\nexport const shout = (s: string) => s.toUpperCase();",
  });
  await box.ok();
  assertEquals(box.home.read("a"), "4 A B");
  box.config("app", { "b.tmpl": "\n{{@@ 1 | shout @@}}", "c": "" });
  contains((await box.exits(1)).stderr, "b.tmpl:2: shout() failed");
  assert(!box.home.has("c"));
});

scenario("--set keeps a boolean variable a boolean, and quoted text stays text", async (box) => {
  box.app({
    "a.tmpl": "{{@@ 'on' if gui else 'off' @@}} {{@@ size + 1 @@}} {{@@ [word, release] @@}}",
  }, 'variables: {gui: true, size: 1, word: "true", release: 1.10}');
  await box.ok("--set", "gui=false", "--set", "size=9");
  assertEquals(box.home.read("a"), "off 10 ['true', '1.10']");
});

scenario("a template sees what an earlier phase installed", async (box) => {
  box.manifest(
    `configs: [{name: app, post-install: 'cp /bin/sh "$BOX/bin/tool"'}]`,
    "variables: {where: {command: command -v tool}}",
  );
  box.config("app", {
    "a.tmpl": "{{@@ exists_in_path('tool') @@}}",
    "b.tmpl": "{{@@ basename(where) @@}}",
  });
  await box.ok();
  assertEquals(["a", "b"].map(box.home.read), ["True", "tool"]);
  await box.expectConverged();
});

scenario("a rendered file merges a local edit with a changed variable", async (box) => {
  box.app({ "a.tmpl": "{{@@ x @@}}\n2\n3\n" }, "variables: {x: one}");
  await box.ok();
  box.home.write({ a: "one\n2\nmine\n" });
  await box.ok("--set", "x=new");
  assertEquals(box.home.read("a"), "new\n2\nmine\n");
});
