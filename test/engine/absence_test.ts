import { assert, assertEquals } from "@std/assert";
import { contains, lacks, scenario } from "../support/sandbox.ts";

const TWO = "environments: {home: {configs: [a]}, work: {configs: [a, b]}}";
const PIN = 'variables: {pin: {value: "", secret: true}, url: "https://$pin@x"}';

async function twoEnvironments(box) {
  box.repo.write({ "manifest.yaml": TWO });
  box.config("a", { a: "a" });
  box.config("b", { b: "b" });
  await box.ok("-e", "home");
}

const move = (box, from, to) => Deno.renameSync(box.root.at(from), box.root.at(to));

scenario(
  "a remembered repository that is gone selects no other, even with damaged state",
  async (box) => {
    box.app({ rc: "x" });
    await box.ok();
    delete box.env.DOTFILES_DIR;
    move(box, "repo", "unmounted");
    box.home.write({ ".dotfiles/manifest.yaml": "environments: {old: {runcmd: [touch ~/ran]}}" });
    const before = box.home.snapshot();
    contains((await box.exits(2)).stderr, "last applied is gone", "--dir");
    box.state.write({ "dotfiles/state.json": "{" });
    await box.exits(2);
    assertEquals(box.home.snapshot(), before);
  },
);

scenario(
  "a remembered environment that is gone does not select the one that is left",
  async (box) => {
    await twoEnvironments(box);
    box.repo.write({ "manifest.yaml": "environments: {work: {configs: [b]}}" });
    contains((await box.exits(2)).stderr, '"home", is no longer in', "work");
    assert(box.home.has("a"));
    await box.ok("list");
    contains((await box.ok("-e", "work")).stdout, 'switches from "home"');
  },
);

scenario(
  "a part of another environment or clone does not become the remembered one",
  async (box) => {
    await twoEnvironments(box);
    await box.sh('cp -R . "$BOX/clone"');
    delete box.env.DOTFILES_DIR;
    const clone = ["--dir", box.root.at("clone")];
    for (
      const args of [["-e", "work", "apply", "b"], ["-e", "work", "--only", "ssh"], [
        ...clone,
        "--skip",
        "files",
      ]]
    ) {
      contains((await box.ok(...args)).stdout, "still the remembered");
      const { environment, repository } = await box.json("status");
      assertEquals([environment, repository], ["home", box.repo.path]);
    }
  },
);

scenario("a mistyped -e or --dir stops the commands that need no repository", async (box) => {
  await twoEnvironments(box);
  for (const command of ["uninstall", "undo", "history"]) {
    contains((await box.exits(2, command, "-e", "hoem")).stderr, 'Did you mean "home"');
    contains((await box.exits(2, command, "--dir", "rpeo")).stderr, "no manifest.yaml");
  }
  box.root.remove("repo");
  await box.exits(2, "uninstall", "-e", "hoem");
  assert(box.home.has("a"));
  await box.ok("uninstall", "-e", "home", "--dir", box.repo.path);
  assert(!box.home.has("a"));
});

scenario("install is apply, and no typo is answered with something that removes", async (box) => {
  box.app({ rc: "x" });
  for (const typo of ["instal", "unstall", "do", "und", "--forse"]) {
    lacks((await box.exits(2, typo)).stderr, "uninstall", "undo", "force");
  }
  await box.ok("install");
  assertEquals(box.home.read("rc"), "x");
});

scenario(
  "a submodule that is not checked out prunes nothing, and selects no other layer",
  async (box) => {
    box.app({ rc: "shared" });
    box.repo.write({ ".gitmodules": "\tpath = config/main/app\n" });
    Deno.mkdirSync(box.repo.at("config/main/app"), { recursive: true });
    contains((await box.ok()).stdout, "submodule update --init");
    assert(!box.home.has("rc"));
    box.repo.write({
      "config/main/app/setup.yaml": "copy: ['*']",
      "config/main/app/rc": "main",
      "config/main/app/x": "",
    });
    await box.ok();
    const before = box.home.snapshot();
    await box.sh("rm config/main/app/*");
    contains((await box.exits(1, "--force")).stderr, "config/main/app", "submodule");
    box.home.write({ rc: "edited" });
    contains((await box.exits(1, "add", "~/rc")).stderr, "submodule");
    assertEquals(box.home.snapshot(), { ...before, rc: "644 edited" });
  },
);

scenario("a bare mount point prunes nothing, and a folder that was emptied does", async (box) => {
  box.app({ "setup.yaml": "copy: [c]", "d/c": "c", "d/l": "l" });
  await box.ok();
  const empty = (then) => box.sh(`cd config/shared/app; ${then}`);
  await empty('mv d "$BOX/drive"; mkdir d');
  contains((await box.exits(1)).stderr, "config/shared/app/d", "Mount its drive");
  await empty("touch -d 2001-01-01 d");
  // A run that saves the state makes the folder an old acquaintance.
  await box.exits(1, "--set", "any=thing");
  await box.exits(1);
  assertEquals(box.home.read("d/c"), "c");
  await empty('rmdir d; mv "$BOX/drive" d; rm d/*');
  await box.ok();
  assert(!box.home.has("d"));
});

scenario("a config that a package links is not dropped while its drive is away", async (box) => {
  box.manifest("packages: [tool]");
  box.root.write({ "drive/rc": "x" });
  box.repo.write({ "config/shared/tool": { link: box.root.at("drive") } });
  await box.ok("--only", "files");
  move(box, "drive", "away");
  contains((await box.exits(1, "--only", "files")).stderr, "config/shared/tool", "leads nowhere");
  assert(box.home.has("rc"));
});

scenario(
  "a setup.yaml, .env or overrides file that leads nowhere is not an empty one",
  async (box) => {
    box.app({ rc: "x" });
    for (const name of ["config/shared/app/setup.yaml", ".env", "manifest.overrides.yaml"]) {
      box.repo.write({ [name]: { link: "/unmounted/file" } });
      contains((await box.exits(2)).stderr, "/unmounted/file, which is not there");
      box.repo.remove(name);
    }
  },
);

scenario("a folder that has become a dead link takes no file with it", async (box) => {
  box.app({ "setup.yaml": "copy: [d/c]", "d/c": "c" });
  await box.ok();
  await box.sh("cd config/shared/app; rm -r d; ln -s /unmounted/d d");
  contains((await box.exits(1)).stderr, "leads nowhere");
  assertEquals(box.home.read("d/c"), "c");
});

scenario("a source that leads nowhere replaces no copy, and is named", async (box) => {
  box.root.write({ "drive/c": "c" });
  const link = { link: box.root.at("drive/c") };
  box.app({ "setup.yaml": "copy: [c]", "c": link, "l": link });
  await box.ok();
  move(box, "drive", "away");
  contains((await box.exits(1)).stdout, /source of ~\/l, .* leads nowhere/);
  assertEquals(box.home.read("c"), "c");
});

scenario("a folder link to an unmounted drive stays, through every command", async (box) => {
  box.manifest("configs: [app]\nssh_keygen: [{filename: ~/data/key}]");
  box.config("app", { "data/app/rc": "x", "setup.yaml": "" });
  box.root.write({ "drive/key": "k", "drive/key.pub": "p" });
  box.home.write({ data: { link: "../drive" } });
  await box.ok();
  move(box, "drive", "away");
  for (const args of [[], ["--force"], ["-n"], ["undo"], ["uninstall"]]) {
    contains((await box.exits(1, ...args)).stderr, "~/data is a link to ../drive", "Mount");
  }
  box.config("app", { "setup.yaml": "repos: {~/gone: /no/where}" });
  box.home.write({ gone: { link: "/unmounted" } });
  contains((await box.exits(1, "--only", "repos")).stderr, "~/gone is a link to /unmounted");
  move(box, "away", "drive");
  await box.ok("uninstall");
  assertEquals([box.home.link("data"), box.root.has("drive/app")], ["../drive", false]);
});

scenario("state behind a dead link is not an empty state", async (box) => {
  delete box.env.XDG_STATE_HOME;
  box.app({ rc: "x" });
  box.home.write({ ".local": { link: "/unmounted/local" } });
  for (const command of ["apply", "status", "uninstall"]) {
    contains((await box.exits(1, command)).stderr, "~/.local is a link to /unmounted/local");
  }
});

scenario("a secret with no value blanks no file, and feeds no script", async (box) => {
  box.manifest(
    "configs: [{name: app, post-link: 'echo $pin > ~/hook'}]\nruncmd: ['echo $pin > ~/out', 'echo ${pin:-none} > ~/optional']",
    PIN,
  );
  box.config("app", { "card.tmpl": "{{@@ pin @@}}", "built.tmpl": "{{@@ url @@}}" });
  contains((await box.ok()).stdout, "secret pin", "--set pin=VALUE");
  assertEquals(box.home.snapshot(), { optional: "644 none\n" });
  await box.ok("--set", "pin=90817263");
  await box.ok("--force");
  assertEquals(box.home.holding("90817263").sort(), ["built", "card", "hook", "out"]);
  await box.ok("--set", "pin=");
  assertEquals(box.home.read("card"), "");
});

scenario("a template may do without a secret, until it has had one", async (box) => {
  box.app({ "rc.tmpl": "a\n{%@@ if pin @@%}{{@@ pin @@}}{%@@ endif @@%}" }, PIN);
  await box.ok();
  assertEquals(box.home.read("rc"), "a\n");
  await box.ok("--set", "pin=90817263");
  assertEquals((await box.json()).step("~/rc").result, "skipped");
  assertEquals(box.home.read("rc"), "a\n90817263");
});

scenario("a secret's command that answers nothing blanks nothing", async (box) => {
  box.manifest(
    "configs: [app]\nruncmd: ['echo $pw > ~/out']",
    'variables: {pw: {command: cat "$BOX/vault", secret: true}}',
  );
  box.config("app", { "rc.tmpl": "{{@@ pw @@}}" });
  box.root.write({ vault: "hunter22" });
  await box.ok();
  box.root.write({ vault: "" });
  await box.ok("--skip", "runcmd");
  await box.ok("--skip", "files");
  assertEquals(box.home.holding("hunter22").sort(), ["out", "rc"]);
});

scenario(
  "a link whose source was encrypted elsewhere is named when there is no key",
  async (box) => {
    box.app({ netrc: "x" });
    await box.ok();
    await box.sh("cd config/shared/app; mv netrc netrc.age");
    contains((await box.ok()).stdout, "no age key", "leads nowhere");
    contains((await box.ok("diff")).stderr, "~/netrc is not compared");
  },
);

scenario(
  "a file with secrets is not pruned while the one it may have become cannot be made",
  async (box) => {
    box.app({ "old.tmpl": "{{@@ pin @@}}" }, PIN);
    await box.ok("--set", "pin=90817263");
    await box.sh("cd config/shared/app; mv old.tmpl new.tmpl");
    contains((await box.ok()).stdout, "stays until ~/new can be made");
    await box.ok("--set", "pin=90817263");
    assertEquals(box.home.holding("90817263"), ["new"]);
  },
);

scenario("a .gitkeep does not make a mount point a folder that was emptied", async (box) => {
  box.app({ "kept/.gitkeep": "", "rc": "shared" });
  box.repo.write({ "config/main/app/rc": "main" });
  await box.ok();
  await box.expectConverged();
  await box.sh('mv config/main "$BOX/drive"; mkdir config/main; touch config/main/.gitkeep');
  await box.exits(1);
  assertEquals(box.home.link("rc"), box.repo.at("config/main/app/rc"));
});

scenario(
  "undo takes a switch of environment back, and a second undo makes it again",
  async (box) => {
    await twoEnvironments(box);
    await box.ok("-e", "work");
    for (const name of ["home", "work"]) {
      contains((await box.ok("undo")).stdout, `goes back to "${name}"`);
      assertEquals((await box.json("status", "--exit-code")).environment, name);
    }
  },
);
