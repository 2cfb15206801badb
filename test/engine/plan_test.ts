import { assert, assertEquals } from "@std/assert";
import { program } from "../support/archives.ts";
import { runAsForetold } from "../support/foretold.ts";
import { contains, lacks, scenario } from "../support/sandbox.ts";

const WORK = { "Documents/taxes/2025": "mine", "Documents/letter": "mine" };

scenario(
  "a folder in a file's way is called one, with its count and its new place",
  async (box) => {
    box.app({ "todo.txt": "x", "setup.yaml": "links: {todo.txt: ~/Documents}" });
    box.home.write(WORK);
    const place = box.state.at("dotfiles/backups/1/Documents");
    contains(
      (await box.ok("-n")).stdout,
      `will back up the folder ~/Documents (2 files) to ${place}`,
      "will move",
    );
    contains(
      (await box.ok()).stdout,
      `note: The folder ~/Documents, with 2 files, has moved to ${place}`,
    );
  },
);

scenario("a folder in a clone's way is foretold, as is a clone's own backup", async (box) => {
  await box.sh('git init -q "$BOX/plugin"; git -C "$BOX/plugin" commit -q --allow-empty -m one');
  box.app({ "setup.yaml": `repos: {~/Documents: ${box.root.at("plugin")}}` });
  box.home.write(WORK);
  const { step, notes } = await runAsForetold(box, "apply");
  assertEquals([step("~/Documents").backups[0].kind, step("~/Documents").backups[0].files], [
    "folder",
    2,
  ]);
  contains(notes.join(), "The folder ~/Documents, with 2 files");
  box.home.write({ "Documents/.git/info/exclude": "mine", "Documents/mine": "" });
  assert((await runAsForetold(box, "uninstall")).step("~/Documents").backups);
}, ["git"]);

scenario("a file in the way of a folder, a public key or a program is in the plan", async (box) => {
  await box.github.release("o/tool", "v1", { tool: program("tool") });
  box.manifest(
    "configs: [app]\npackages: [binary:tool]\nssh_keygen: [{}]",
    "binaries: {tool: {source: 'github:o/tool', asset-pattern: tool}}",
  );
  box.config("app", { "d/rc": "x" });
  box.home.write({ "d": "mine", ".ssh/id_ed25519.pub": "mine", ".local/bin/tool": "mine" });
  const { steps } = await runAsForetold(box, "apply");
  assertEquals(steps.map(({ backups }) => backups[0].name), [
    "~/.local/bin/tool",
    "~/d",
    "~/.ssh/id_ed25519.pub",
  ]);
}, ["ssh-keygen"]);

scenario(
  "a dry run with a command to run does not say that there is nothing to do",
  async (box) => {
    box.manifest("runcmd: [touch ~/marker]");
    const { stdout } = await box.ok("--dry-run");
    contains(stdout, "would run", "1 command to run");
    lacks(stdout, "Nothing to do", "skipped");
  },
);

scenario("a command that waits for a file which the run changes is in the plan", async (box) => {
  box.manifest(
    "configs: [app]\nruncmd: [{run: 'true', onchange: [~/d/*]}, {script: ~/d/*.sh, once: true}, {run: 'false', creates: ~/d/a}]",
  );
  box.config("app", { "d/a": "" });
  await box.ok();
  box.config("app", { "d/new.sh": "true" });
  assertEquals((await box.json("-n")).steps.map(({ result }) => result), [
    "unchanged",
    "pending",
    "pending",
    "pending",
    "unchanged",
  ]);
  box.home.remove("d/a");
  assertEquals((await box.json("-n")).step("false").result, "unchanged");
});

scenario("what a fold showed before its package moved is still seen", async (box) => {
  box.app({
    ".config/app/rc": "rc",
    ".config/app/plugins/one/.git/HEAD": "ref",
    ".config/app/plugins/one/init": "",
  });
  box.home.write({ ".config/app": { link: "../../repo/app/.config/app" } });
  await runAsForetold(box, "apply");
  assertEquals(box.home.read(".config/app/plugins/one/.git/HEAD"), "ref");
  await box.expectConverged();
});

scenario(
  "Stow's links that come back dead are named, and a prune does not bring them back",
  async (box) => {
    box.app({ rc: "x", dropped: "x" });
    box.home.write({ rc: { link: "../repo/app/rc" }, dropped: { link: "../repo/app/dropped" } });
    await box.ok();
    box.repo.remove("config/shared/app/dropped");
    await box.ok();
    assert(!box.home.has("dropped"));
    for (const flags of [["--dry-run"], []]) {
      contains(
        (await box.ok("uninstall", ...flags)).stdout,
        "lead nowhere",
        "~/rc -> ../repo/app/rc",
        "move their packages",
      );
    }
  },
);

for (const stowed of ["app", "config/shared/app"]) {
  scenario(
    `a ~/.local folded from ${stowed} shows all of it after apply and uninstall`,
    async (box) => {
      delete box.env.XDG_STATE_HOME;
      box.app({ ".local/bin/tool": "x", ".local/notes~": "ignored" });
      box.home.write({ ".local": { link: `../repo/${stowed}/.local` } });
      contains((await box.ok("-n")).stdout, "~/.local is a link into the repository");
      await box.ok();
      assertEquals(box.home.read(".local/notes~"), "ignored");
      await box.ok("uninstall");
      Deno.renameSync(box.repo.at("config/shared/app"), box.repo.at(stowed));
      assertEquals(box.home.read(".local/bin/tool"), "x");
    },
  );
}

scenario("a fold that has gained a file goes back to Stow's links around it", async (box) => {
  box.app({ "d/rc": "rc", "d/deep/x": "x", "d/used/y": "y" });
  box.home.write({ d: { link: "../repo/config/shared/app/d" } });
  await box.ok();
  box.home.write({ "d/used/history": "the application's" });
  await runAsForetold(box, "uninstall");
  assertEquals(
    ["rc", "deep/x", "used/y", "used/history"].map((name) => box.home.read(`d/${name}`)),
    ["rc", "x", "y", "the application's"],
  );
  assertEquals((await box.json("uninstall")).steps, []);
});

for (const [how, then] of [["moved", "mv"], ["copied", "cp -R"]]) {
  scenario(
    `packages ${how} out of Stow's own folder are taken over, and Stow can have them back`,
    async (box) => {
      delete box.env.XDG_STATE_HOME;
      const files = [
        ".local/bin/tool",
        ".local/state/history",
        ".config/deep/rc",
        ".config/deep/x.tmpl",
      ];
      box.home.write(Object.fromEntries(files.map((name) => [`stow/app/${name}`, "x"])));
      box.manifest("configs: [app]");
      await box.sh(
        `stow -d ~/stow app; mkdir -p config/shared; cp -R ~/stow/app "$BOX/saved"; ${then} ~/stow/app config/shared/`,
      );
      for (const flags of [["-n"], []]) {
        contains((await box.ok(...flags)).stdout, "~/.config/deep/x.tmpl becomes ~/.config/deep/x");
      }
      assertEquals(
        box.home.link(".config/deep/rc"),
        box.repo.at("config/shared/app/.config/deep/rc"),
      );
      await box.expectConverged();
      await box.ok("uninstall");
      await box.sh(
        '[ -e ~/stow/app ] || mv config/shared/app ~/stow/; diff -r --no-dereference ~/stow/app "$BOX/saved"; stow -d ~/stow -R app',
      );
      assertEquals(files.map(box.home.read), ["x", "x", "x", "x"]);
    },
    ["stow"],
  );
}

scenario("an empty folder that a fold showed is no missing drive", async (box) => {
  box.app({ "d/rc": "" });
  Deno.mkdirSync(box.repo.at("config/shared/app/d/undo"));
  box.home.write({ d: { link: "../repo/config/shared/app/d" } });
  await box.ok();
  assertEquals((await box.json()).notes, []);
});
