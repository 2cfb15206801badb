import { assert, assertEquals } from "@std/assert";
import { program } from "../support/archives.ts";
import { contains, Folder, lacks, scenario } from "../support/sandbox.ts";

const SECRET = "horse&staple9";
const LITERAL = `variables: {pw: {value: "${SECRET}", secret: true}}`;
const COMMAND = `variables: {pw: {command: 'touch "$BOX/asked"; cat "$BOX/vault"', secret: true}}`;

scenario("a secret stays hidden through any filter, in render, diff and the state", async (box) => {
  const forms = ["pw | tojson", "pw | upper", "pw[6:]", "pw | reverse", "env.GITHUB_TOKEN | upper"];
  box.env.GITHUB_TOKEN = "ghp-staple9";
  box.app(
    Object.fromEntries(forms.map((form, index) => [`${index}.tmpl`, `x={{@@ ${form} @@}}\n`])),
    LITERAL,
  );
  box.config("app", { "plain.tmpl": "{{@@ env.HOME @@}}" });
  const leaks = /staple9|9elpats/i;
  assert(!leaks.test((await box.ok("diff")).output));
  await box.ok();
  for (const name of forms.keys()) {
    assert(leaks.test(box.home.read(name)) && box.home.mode(name) === 0o600);
    assert(!leaks.test((await box.ok("render", `~/${name}`)).output), forms[name]);
  }
  assert(
    !leaks.test(
      (await box.ok("render", "~/1", "--json")).output + JSON.stringify(box.state.snapshot()),
    ),
  );
  assertEquals([(await box.ok("render", "~/0")).stdout, box.home.mode("plain")], [
    'x="********"\n',
    0o644,
  ]);
});

scenario("a template's error does not quote what it made of a secret", async (box) => {
  box.app({ "rc.tmpl": "{{@@ pw | upper > 1 @@}}" }, LITERAL);
  const { stderr } = await box.exits(2);
  contains(stderr, "rc.tmpl:1");
  lacks(stderr, "STAPLE9");
  box.config("app", { "rc.tmpl": "{{@@ 1 if pw[0] != 'h' else pw | upper > 1 @@}}" });
  contains((await box.exits(2)).stderr, "rc.tmpl:1", "not shown");
});

scenario(
  "a file with a filtered secret merges, and a pasted copy of it is not carried back",
  async (box) => {
    const template = "1\n2\n{{@@ pw | upper @@}}\n4\n5\n";
    box.app({ "rc.tmpl": template }, LITERAL);
    await box.ok();
    box.home.write({ rc: box.home.read("rc").replace("1", "mine") });
    box.config("app", { "rc.tmpl": template.replace("5", "theirs") });
    await box.ok();
    assertEquals(box.home.read("rc"), "mine\n2\nHORSE&STAPLE9\n4\ntheirs\n");
    box.home.write({ rc: `HORSE&STAPLE9\n${box.home.read("rc")}` });
    contains((await box.exits(1, "add", "~/rc")).stderr, "secret");
  },
);

scenario("add knows a secret that comes from a command, in its usual encodings", async (box) => {
  box.app({ rc: "" }, COMMAND);
  box.root.write({ vault: SECRET });
  for (const form of [SECRET, encodeURIComponent(SECRET), btoa(SECRET), "horse\\u0026staple9"]) {
    box.home.write({ file: `auth ${form}` });
    contains((await box.exits(1, "add", "~/file", "--config", "app")).stderr, "secret variable");
  }
  box.root.remove("vault");
  box.home.write({ file: "harmless" });
  contains(
    (await box.exits(1, "add", "~/file", "--config", "app")).stderr,
    "cannot be checked",
    "--set pw=",
  );
  await box.ok("add", "~/file", "--config", "app", "--set", "pw=");
});

scenario("a secret's command runs only for the files asked about", async (box) => {
  box.manifest(
    "configs: [a, b]\npackages: [binary:tool]",
    `${COMMAND}\nbinaries: {tool: {source: "${box.github.url}/$pw"}}`,
  );
  box.config("a", {
    "login.tmpl": "{{@@ pw @@}}",
    "setup.yaml": "repos: {~/p: 'https://me:$pw@127.0.0.1:9/p'}",
  });
  box.config("b", { "rc.tmpl": "x" });
  for (
    const args of [["diff", "~/rc"], ["render", "~/rc"], ["apply", "b"], ["list"], ["uninstall"]]
  ) {
    await box.ok(...args);
    assert(!box.root.has("asked"), `${args} asked`);
  }
});

scenario(
  "a secret in a clone's address reaches neither git's arguments nor the clone",
  async (box) => {
    const plugin = new Folder(box.root.at("plugin"));
    const publish = (v) => {
      plugin.write({ v });
      return box.sh(
        "git init -q -b main; git add -A; git commit -qm one; git update-server-info",
        plugin.path,
      );
    };
    await publish("1");
    await using server = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      (request) => {
        if (request.headers.get("authorization") !== `Basic ${btoa(`me:${SECRET}`)}`) {
          return new Response("", { status: 401, headers: { "www-authenticate": "Basic" } });
        }
        const name = `.git${new URL(request.url).pathname}`;
        return plugin.has(name)
          ? new Response(Deno.readFileSync(plugin.at(name)))
          : new Response("", { status: 404 });
      },
    );
    box.stub("git", `exec ${box.root.link("bin/git")} "$@"`);
    box.home.write({ ".gitconfig": "[credential]\nhelper = store\n" });
    const setup = (url) => box.config("app", { "setup.yaml": `repos: {~/p: {${url}}}` });
    const url = `url: "http://me:$pw@127.0.0.1:${server.addr.port}"`;
    box.app({}, LITERAL);
    setup(url);
    await box.ok();
    await publish("2");
    setup(`${url}, ref: main`);
    await box.ok();
    assertEquals(
      [box.home.read("p/v"), box.home.holding("staple9"), box.state.holding("staple9")],
      ["2", [], []],
    );
    setup(`url: "http://127.0.0.1:${server.addr.port}/$pw"`);
    contains((await box.exits(1)).stderr, "command line");
    lacks(box.calls().join(), "staple9");
  },
  ["git"],
);

scenario("a secret is refused where it would be a program's argument", async (box) => {
  for (
    const line of [
      "packages: ['pip:https://$pw@x/y']",
      "packages: [{name: x, version: $pw}]",
      "ssh_keygen: [{comment: $pw}]",
    ]
  ) {
    box.manifest(line, LITERAL);
    contains((await box.exits(2)).stderr, "$pw would show on a command line");
  }
});

scenario(
  "a secret in a binary's address stays out of the lock and of its script's text",
  async (box) => {
    box.github.routes.set("/staple9/tool", program("tool"));
    box.manifest(
      "packages: [binary:tool]",
      `variables: {pw: {value: staple9, secret: true}}
binaries: {tool: {source: "${box.github.url}/$pw/tool", install-script: 'echo "{{downloadUrl}}" > ~/url; echo "$BASH_EXECUTION_STRING" > ~/text'}}`,
    );
    await box.ok("lock");
    await box.ok("--locked");
    lacks(box.repo.read("manifest.lock") + box.home.read("text"), "staple9");
    contains(box.home.read("url"), "/staple9/tool");
  },
);
