// `deno test -A test/cli/output_test.ts -- --update` renews the snapshots.
import { assertSnapshot } from "@std/testing/snapshot";
import { COMMANDS } from "../../lib/cli/commands/mod.ts";
import { has, Sandbox } from "../support/sandbox.ts";
import { Terminal } from "../support/terminal.ts";

const asItIs = { serializer: (text) => text };

Deno.test("the help", async (test) => {
  await using box = new Sandbox();
  for (const words of [[], ...Object.keys(COMMANDS).map((name) => [name])]) {
    const { stdout } = await box.ok(...words, "--help");
    await assertSnapshot(test, stdout, { ...asItIs, name: `dotfiles ${words} --help` });
  }
});

Deno.test("a plan, a run and a status in a terminal", { ignore: !has("tmux") }, async (test) => {
  await using box = new Sandbox();
  delete box.env.XDG_STATE_HOME;
  box.env.DOTFILES_DIR = box.home.at("dots");
  box.home.write({
    "dots/manifest.yaml": "environments: {main: {configs: [app], runcmd: [echo hello]}}",
    "dots/config/shared/app/.apprc": "theirs\n",
    "dots/config/shared/app/.config/app/theme.tmpl": "{{@@ 6 * 7 @@}}\n",
    ".apprc": "mine\n",
  });
  const screenOf = async (...args) => {
    await using terminal = await Terminal.open(
      box.root.at(`tty-${args}`),
      box.command(...args),
      box.env,
    );
    return await terminal.sees(/exit \d+/);
  };
  for (const args of [["--dry-run"], ["apply"]]) {
    await assertSnapshot(test, await screenOf(...args), { ...asItIs, name: `${args}` });
  }
  box.home.write({ ".config/app/theme": "43\n" });
  for (const args of [["status"], ["diff"]]) {
    await assertSnapshot(test, await screenOf(...args), { ...asItIs, name: `${args}` });
  }
});
