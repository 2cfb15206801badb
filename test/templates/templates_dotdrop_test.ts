// What a repository that comes from dotdrop counts on. Expected texts are Jinja2 3.1.2's.
import { assert, assertEquals } from "@std/assert";
import { contains, lacks, scenario } from "../support/sandbox.ts";

const printing = (expression) => `{{@@ ${expression} @@}}`;

/** Applies one template for each pair of an expression and its text. */
async function expectTexts(box, cases, top = "", ...args) {
  box.app(Object.fromEntries(cases.map(([code], at) => [`${at}.tmpl`, printing(code)])), top);
  await box.ok(...args);
  assertEquals(cases.map(([code], at) => [code, box.home.read(String(at))]), cases);
}

/** Expects one run to refuse each expression with its message. */
async function expectMistakes(box, cases, top = "") {
  box.app(Object.fromEntries(cases.map(([code], at) => [`${at}.tmpl`, printing(code)])), top);
  const lines = (await box.exits(2)).stderr.split("\n");
  for (const [at, [, message]] of cases.entries()) {
    contains(lines.find((line) => line.includes(`/${at}.tmpl:1: `)) ?? "", message);
  }
  assertEquals(box.home.snapshot(), {});
}

scenario("cycler takes its items as arguments, and CRLF becomes LF", async (box) => {
  box.app({
    "a.tmpl": '{%@@ set c = cycler("x", "y") @@%}{{@@ c.next() @@}}{{@@ c.next() @@}}\r\nz\r\n',
  });
  await box.ok();
  assertEquals(box.home.read("a"), "xy\nz\n");
});

scenario("the filters for text and the web, and those beyond Jinja2", (box) =>
  expectTexts(box, [
    ["'a b/é' | urlencode", "a%20b/%C3%A9"],
    ["'one two three' | wordwrap(7)", "one two\nthree"],
    ["'one two three' | wordcount", "3"],
    ["{'a': '<', 'b': none} | xmlattr", ' a="&lt;"'],
    ["'www.a.org' | urlize", '<a href="https://www.a.org" rel="noopener">www.a.org</a>'],
    ["'<' | safe | forceescape", "&lt;"],
    ["'foo bar baz qux' | truncate(9)", "foo..."],
    ["'{:>6}'.format('<' | e)", "  &lt;"],
    ["'a,b' | split(',') | chain('c\\nd' | lines) | join", "abcd"],
    ["[1 | bool, 'ab' is startingwith 'a', 'ab' is endingwith 'a']", "[True, True, False]"],
    ["[1 is int, 'a' is safe]", "[True, False]"],
    ["[[0, 3] | select | length, [3, 0] | select | last]", "[1, 3]"],
  ]));

scenario("tuples, whole floats, key order and case are Python's", async (box) => {
  box.repo.write({
    "f.js": "export const same = (value) => value;",
    "manifest.overrides.yaml": "variables: {ports: {8: h}}",
  });
  await expectTexts(
    box,
    [
      ["(1, 2), (3,)", "((1, 2), (3,))"],
      ["[2.0] | map('string') | list, same(2.0), same([2.0, 1])", "(['2.0'], 2.0, [2.0, 1])"],
      ["{'a': 1, 'b': 2}, {'b': 2, 'a': 1}", "({'a': 1, 'b': 2}, {'b': 2, 'a': 1})"],
      ["['b', 'C', 'a'] | max, {'b': 1, 'a': [2]} | pprint", `('C', "{'a': [2], 'b': 1}")`],
      ["ports", "{'z': 'a', 443: 'b', 80: 'c', '22': 'd', '0644': 'e', 8: 'h'}"],
      ["ports[80], merged", "('c', [{9: 'f', 1: 'g'}])"],
    ],
    `templates: {functions: f.js}
x-base: &base {9: f}
variables: {ports: {z: a, 443: b, 80: c, "22": d, 0644: e}, merged: [{1: g, <<: *base}]}`,
  );
});

scenario("an environment's numbered keys follow those of the top level", async (box) => {
  box.manifest("configs: [app]\nvariables: {m: {1: b}}", "variables: {m: {2: a}}");
  box.config("app", { "a.tmpl": printing("m") });
  await box.ok();
  assertEquals(box.home.read("a"), "{2: 'a', 1: 'b'}");
});

scenario("random and lipsum vary within a file, and not between runs", async (box) => {
  box.app({
    "a.tmpl": "{%@@ for _ in range(20) @@%}{{@@ range(10) | random @@}}{%@@ endfor @@%}",
    "b.tmpl": printing("lipsum(2, min=5, max=6)"),
  });
  await box.ok();
  contains(box.home.read("a"), /^\d{20}$/);
  assert(new Set(box.home.read("a")).size > 3);
  contains(box.home.read("b"), /^<p>\w+( \w+){4}\.<\/p>\n<p>\w+( \w+){4}\.<\/p>$/);
  await box.expectConverged();
});

const HELPERS = {
  "f.ts": `export function glue(a: string, b: string, between = "", end = ",)") {
    return a + between + b + end;
  }
  export const wrap = (text: string, { left = "<", right = ">" } = {}) => left + text + right;`,
};
const WITH_HELPERS = "templates: {functions: f.ts, filters: f.ts}";

scenario("helpers take keyword arguments", async (box) => {
  box.repo.write(HELPERS);
  await expectTexts(box, [
    ["glue('a', 'b', between='-')", "a-b,)"],
    ["glue(end='.', b='b', a='a')", "ab."],
    ["'a' | glue('b', end='')", "ab"],
    ["'a' | wrap(right=']')", "<a]"],
    ["exists_in_path('sh', path='/bin'), exists_in_path('sh', path='/none')", "(True, False)"],
    ["header(prepend='# ')[:3]", "# T"],
  ], WITH_HELPERS);
});

scenario("a keyword argument that fits no parameter is a mistake", async (box) => {
  box.repo.write(HELPERS);
  await expectMistakes(box, [
    ["glue('a', 'b', sep='-')", 'no parameter "sep"'],
    ["glue('a', 'b', a='c')", '"a" is given twice'],
    ["glue('a', end='')", '"b" is missing'],
    ["header(prefix='#')", 'no parameter "prefix"'],
  ], WITH_HELPERS);
});

scenario("a helper in Python is refused with what to do", async (box) => {
  box.app({ "a.tmpl": printing("f()") }, "templates: {functions: f.py}");
  box.repo.write({ "f.py": "def f():\n    return 1\n" });
  const { stderr } = await box.exits(2);
  contains(stderr, "manifest.yaml:1", "f.py", "cannot be Python", "JavaScript");
  lacks(stderr, "SyntaxError");
});

scenario("env holds .env, below the process environment", async (box) => {
  box.repo.write({ ".env": 'colour_name="teal"\nROLE=home\n' });
  box.env.ROLE = "work";
  await expectTexts(box, [
    ["env['colour_name'], env.ROLE", "('teal', 'work')"],
    ["'colour_name' in env, env.get('absent', 1)", "(True, 1)"],
  ]);
});

scenario(
  "a template in a variable is rendered, unless the value comes from outside",
  (box) =>
    expectTexts(
      box,
      [
        ["data, deeper", "('/srv/data', {'paths': ['/SRV/DATA']})"],
        ["built", "/srv/data/x"],
        ["given, output", "('{{@@ base @@}}', '{{@@ base')"],
      ],
      `variables:
  base: /srv
  data: "{{@@ base @@}}/data"
  deeper: {paths: ["{{@@ data | upper @@}}"]}
  built: $data/x
  given: "{{@@ 1 @@}}"
  output: {command: "echo '{{@@ base'"}`,
      "--set",
      "given={{@@ base @@}}",
    ),
);

scenario("a mistake in a variable's template names the variable", (box) =>
  expectMistakes(
    box,
    [
      ["typo", 'the variable typo:1: "nope" is undefined'],
      ["a", "cycle: a -> b -> a"],
      ["dynamic", 'the command behind "dynamic" holds a template'],
    ],
    `variables:
  typo: "{{@@ nope @@}}"
  a: "{{@@ b @@}}"
  b: "{{@@ a @@}}"
  dynamic: {command: "echo {{@@ os @@}}"}`,
  ));

scenario("a secret stays one through .env and through a variable's template", async (box) => {
  box.repo.write({ ".env": "token=hunter2hunter2\n" });
  box.app(
    {
      "a.tmpl": printing("env.token | upper"),
      "b.tmpl": printing("url"),
      "c.tmpl": printing("own"),
    },
    `variables:
  token: {value: "", secret: true}
  url: "x:{{@@ token | upper @@}}"
  own: {value: "{{@@ 'swordfish' | upper @@}}", secret: true}`,
  );
  lacks((await box.ok("diff")).output, "HUNTER2", "SWORDFISH");
  await box.ok();
  const names = ["a", "b", "c"];
  assertEquals(names.map(box.home.read), ["HUNTER2HUNTER2", "x:HUNTER2HUNTER2", "SWORDFISH"]);
  assertEquals(names.map(box.home.mode), [0o600, 0o600, 0o600]);
  assertEquals([...box.state.holding("HUNTER2"), ...box.state.holding("SWORDFISH")], []);
  await box.expectConverged();
});

const bytesOf = (text) => Uint8Array.from(text, (letter) => letter.charCodeAt(0));

scenario('under template: ["*"], a file with nothing to render keeps its bytes', async (box) => {
  const files = {
    "icon.png": bytesOf("\x89PNG\r\n\x1a\n\0\0\xff\xfe"),
    "chance.bin": bytesOf("\0{{@@\xff"),
    latin1: bytesOf("caf\xe9\n"),
    crlf: bytesOf("a\r\nb\r{{ c }}\n"),
  };
  // The helpers load with the engine, which this run must not need.
  box.app({ ...files, "setup.yaml": 'template: ["*"]' }, "templates: {functions: f.js}");
  box.repo.write({ "f.js": "throw new Error('loaded');" });
  await box.ok("validate");
  await box.ok();
  for (const [name, bytes] of Object.entries(files)) {
    assertEquals(Deno.readFileSync(box.home.at(name)), bytes);
  }
  await box.expectConverged();

  box.home.write({ "icon.png": bytesOf("\0\xfd\r\n") });
  await box.ok("add", "~/icon.png");
  assertEquals(Deno.readFileSync(box.repo.at("config/shared/app/icon.png")), bytesOf("\0\xfd\r\n"));
});

scenario("a template in another encoding is refused, not passed on", async (box) => {
  box.app({
    "setup.yaml": 'template: ["*"]',
    wide: bytesOf([..."{{@@ os @@}}"].join("\0")),
    latin1: bytesOf("\xe9{{@@ os @@}}"),
  });
  contains((await box.exits(2)).stderr, "wide:1: a template must be UTF-8", "latin1:1: a template");
});

scenario("a runaway template, or an include from outside, is a mistake", async (box) => {
  box.app({
    "a.tmpl": "{%@@ macro m() @@%}{{@@ m() @@}}{%@@ endmacro @@%}{{@@ m() @@}}",
    "b.tmpl": printing("range(10 ** 9) | list"),
    "c.tmpl": printing("'x' * 10 ** 9"),
    "d.tmpl": "{%@@ include '../manifest.yaml' ignore missing @@%}",
  });
  contains((await box.exits(2)).stderr, "200 levels", "20 million steps", "64 MiB", 'has ".."');
});

scenario("what the first release rendered and Jinja2 does not still renders", async (box) => {
  const template = `{%@@ set found = [] @@%}{%@@ do found.append(ports["80"]) @@%}
{{@@ found @@}} {{@@ ports.get("80") @@}} {{@@ theme.items @@}} {{@@ theme.items() | length @@}}`;
  box.app({ "rc.tmpl": template }, "variables: {ports: {80: web}, theme: {items: few}}");
  await box.ok();
  assertEquals(box.home.read("rc"), "['web'] web few 1");
});
