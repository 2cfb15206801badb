import { assertEquals } from "@std/assert";
import { contains, lacks, scenario } from "../support/sandbox.ts";
import { fakeApt } from "../support/stand_ins.ts";
import { Terminal } from "../support/terminal.ts";

const inTerminal = (name, body, needs = []) =>
  scenario(
    name,
    (box) =>
      body(
        box,
        (argv) => Terminal.open(box.root.at(crypto.randomUUID().slice(0, 6)), argv, box.env),
      ),
    ["tmux", ...needs],
  );

const question = (name) => new RegExp(`~/${name} [^~]*Choose \\S+:$`);

inTerminal(
  "--interactive: diff, take, keep, and update the repository, with a pipe on stdin",
  async (box, open) => {
    box.app({ "setup.yaml": "copy: [a, b]", "a": "a\n", "b": "b\n", "c": "c\n" });
    await box.ok();
    box.config("app", { b: "theirs\n", d: "d\n", new: "" });
    box.home.write(Object.fromEntries([..."abcd"].map((name) => [name, `my ${name}\n`])));
    await using terminal = await open([
      "bash",
      "-c",
      'echo t | "$@"',
      "bash",
      ...box.command("-i"),
    ]);
    await terminal.answer(question("a"), "d");
    await terminal.answer(/-my a\n\+a\n[^]*Choose \S+:$/, "t");
    await terminal.answer(question("b"), "k");
    await terminal.answer(question("c"), "u");
    await terminal.answer(question("d"), "k");
    await terminal.sees(/exit 0/);
    assertEquals([..."abcd", "new"].map(box.home.read), ["a\n", "my b\n", "my c\n", "my d\n", ""]);
    assertEquals(box.repo.read("config/shared/app/c"), "my c\n");
    assertEquals((await box.json()).summary, {
      changed: 0,
      unchanged: 3,
      pending: 0,
      ran: 0,
      kept: 2,
      skipped: 0,
      failed: 0,
    });
  },
);

inTerminal("--interactive: take, keep and carry back settings", async (box, open) => {
  const want = (more) => box.manifest(`edits: {~/s.ini: {keys: {a: 1, b: 1, c: 1${more}}}}`);
  want("");
  await box.ok();
  box.home.write({ "s.ini": "a=2\nb=2\nc=2\nd=2\n" });
  want(", d: 1, e: 1");
  await using terminal = await open(box.command("-i"));
  for (const [key, answer] of Object.entries({ a: "t", b: "k", c: "u", d: "k" })) {
    await terminal.answer(question(`s.ini: ${key}`), answer);
  }
  await terminal.sees(/exit 0/);
  assertEquals(box.home.read("s.ini"), "a=1\nb=2\nc=2\nd=2\ne=1\n");
  assertEquals(box.state.holding("a=2\nb=2\nc=2\nd=2\n").length, 1);
  contains(box.repo.read("manifest.yaml"), "{a: 1, b: 1, c: 2, d: 1, e: 1}");
  await box.expectConverged();
  box.home.write({ "s.ini": box.home.read("s.ini").replace("d=2", "d=3") });
  await box.ok("--force");
  await box.ok("uninstall");
  assertEquals(box.home.read("s.ini"), "d=3\n");
});

inTerminal(
  "--interactive: a kept file is still the original, and an unfinished merge a conflict",
  async (box, open) => {
    const names = ["added", "forced", "link", "unmerged"];
    box.app(Object.fromEntries(names.map((name) => [name, "theirs\n"])));
    box.home.write({
      added: "mine\n",
      forced: "mine\n",
      link: { link: "added" },
      unmerged: "mine\n",
    });
    const original = box.home.snapshot();
    box.env.EDITOR = "false";
    await using terminal = await open(box.command("-i"));
    for (const name of names) {
      await terminal.answer(
        question(name),
        name === "unmerged" ? "m" : "k",
      );
    }
    await terminal.sees(/exit 1/);
    assertEquals((await box.jsonExits(1)).step("~/unmerged").state, "conflict");
    await box.exits(1, "add", "~/unmerged");
    await box.ok("add", "~/added");
    await box.ok("apply", "--force", "~/forced", "~/link");
    await box.ok("uninstall", "--force");
    assertEquals(box.home.snapshot(), original);
  },
);

inTerminal(
  "--interactive: an answer wins over --force, and must be possible",
  async (box, open) => {
    const want = (value) =>
      box.manifest(`configs: [app]\nedits: {~/s.yaml: {keys: {k: ${value}}}}`);
    want(1);
    box.config("app", { "a.tmpl": "1\n" });
    await box.ok();
    want(2);
    box.config("app", { "a.tmpl": "theirs\n" });
    box.home.write({ "a": "mine\n", "s.yaml": "k: &shared 3\nother: *shared\n" });
    box.env.EDITOR = "false";
    await using terminal = await open(box.command("-i"));
    await terminal.answer(question("a"), "k");
    await terminal.answer(/s.yaml: k [^~]*Choose \[d\/k\/q\]:$/, "k");
    await terminal.sees(/exit 0/);

    box.config("app", { "a.tmpl": "newer\n" });
    await using forced = await open(box.command("apply", "-i", "--force", "~/a"));
    await forced.answer(question("a"), "m");
    contains(await forced.sees(/exit 1/), "`dotfiles merge ~/a`");
    assertEquals(box.home.read("a"), "mine\n");
  },
);

inTerminal("--interactive: quitting changes nothing", async (box, open) => {
  box.app({ a: "", b: "" });
  box.home.write({ a: "mine", b: "mine" });
  await using terminal = await open(box.command("-i"));
  await terminal.answer(question("a"), "t");
  await terminal.answer(question("b"), "q");
  await terminal.sees(/exit 130/);
  assertEquals([box.home.snapshot(), box.state.snapshot()], [{ a: "644 mine", b: "644 mine" }, {}]);
});

inTerminal(
  "missing variables are asked for, and a secret one is neither shown nor remembered",
  async (box, open) => {
    box.manifest(
      `requires: [ROLE, PIN]\nruncmd: ['echo "$ROLE $PIN" > ~/out']`,
      "variables: {PIN: {value: '', secret: true}}",
    );
    await using terminal = await open(box.command());
    await terminal.answer(/requires ROLE:$/, "web");
    await terminal.answer(/requires PIN:$/, "s3cret-pin");
    lacks(await terminal.sees(/exit 0/), "s3cret-pin");
    assertEquals(box.home.read("out"), "web s3cret-pin\n");
    contains((await box.exits(2)).stderr, "requires PIN.");
  },
);

inTerminal("a large change to the repository shows how far it has come", async (box, open) => {
  box.app({ rc: "" });
  box.home.write(Object.fromEntries(Array.from({ length: 120 }, (_, n) => [`many/${n}`, ""])));
  box.root.write({
    // Holds the run at its last write, so that the line can be read.
    "slow.js": `const { removeSync } = Deno;
      Deno.removeSync = (path, options) => {
        if (path.endsWith("/transaction.json")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
        removeSync(path, options);
      };
      const { digest } = crypto.subtle;
      crypto.subtle.digest = (...args) =>
        new Promise((done) => setTimeout(done, 2)).then(() => digest.apply(crypto.subtle, args));`,
  });
  box.preloads = [box.root.at("slow.js")];
  await using terminal = await open(box.command("add", "~/many", "--config", "app"));
  await terminal.sees(/changing the repository \(\d+s\) +\d+ of \d+/);
});

inTerminal(
  "a long step shows live progress, Ctrl-C exits 130, and NO_COLOR holds",
  async (box, open) => {
    fakeApt(box);
    box.stub("apt-get", 'echo "Unpacking slow"; while [ -d "$BOX" ]; do sleep 0.2; done');
    box.manifest("package-manager: apt\npackages: [slow]");
    for (const NO_COLOR of ["", "1"]) {
      box.env.NO_COLOR = NO_COLOR;
      await using terminal = await open(box.command());
      await terminal.sees(/installing 1 package with apt \(\d+s\) +Unpacking slow/);
      assertEquals((await terminal.screen("-e")).includes("\x1b["), !NO_COLOR);
      await terminal.press("C-c");
      lacks(await terminal.sees(/exit 130/), "Unpacking");
    }
  },
);

inTerminal("a script's question is seen, and can be answered", async (box, open) => {
  box.manifest(
    `runcmd: [{name: ask, run: 'printf "Colour? "; read -r colour; echo "$colour" > ~/out'}]`,
  );
  await using terminal = await open(box.command());
  await terminal.answer(/Colour\?$/, "blue");
  await terminal.sees(/exit 0/);
  assertEquals(box.home.read("out"), "blue\n");
});

inTerminal("zsh completes an environment's name", async (box, open) => {
  box.manifest("configs: []");
  box.putOnPath();
  box.home.write({
    ".zshrc":
      "autoload -Uz compinit; compinit -u\nsource <(dotfiles completions zsh)\nPROMPT='ready> '",
  });
  await using terminal = await open(["zsh", "-d"]);
  await terminal.sees(/ready>/);
  await terminal.press("dotfiles -e m", "Tab");
  contains(await terminal.sees(/-e m\w/), "dotfiles -e main");
}, ["zsh"]);
