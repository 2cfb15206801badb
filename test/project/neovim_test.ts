import { assert, assertEquals } from "@std/assert";
import { contains, ROOT, scenario } from "../support/sandbox.ts";
import { Terminal } from "../support/terminal.ts";

const PLUGIN = `${ROOT}/config/shared/neovim/plugin/dotfiles.lua`;
const nvim = (box) =>
  Terminal.open(box.root.at("tmux"), ["nvim", "--clean", "-n", "-S", PLUGIN], box.env);

scenario(":DotfilesSync shows the plan, and applies only on a yes", async (box) => {
  box.app({ ".apprc": "" });
  box.putOnPath();
  await using terminal = await nvim(box);
  await terminal.answer(/No Name/, ":DotfilesSync");
  contains(await terminal.sees(/Apply this plan\?/), "~/.apprc", "Nothing was changed");
  // Neovim drops what is typed ahead of an answer.
  await terminal.press("Enter");
  await terminal.sees(/^(?![^]*Apply this plan)/);
  await terminal.press("q", ":echo 6 * 7", "Enter");
  await terminal.sees(/^42/m);
  assert(!box.home.has(".apprc"));
  await terminal.press(":DotfilesSync", "Enter");
  await terminal.sees(/Apply this plan\?/);
  await terminal.press("y");
  await terminal.sees(/Done: 1 changed/);
  assert(box.home.has(".apprc"));
}, ["nvim", "tmux"]);

scenario(":DotfilesSync! previews the pull, and asks nothing without a plan", async (box) => {
  box.stub("dotfiles", 'echo "did $*."; [ "$1" = update ] || exit 2');
  await using terminal = await nvim(box);
  await terminal.answer(/No Name/, ":DotfilesSync");
  await terminal.sees(/exited with 2|did apply --dry-run/);
  await terminal.press(":DotfilesSync!", "Enter");
  contains(await terminal.sees(/Pull and apply\?/), "did update --preview.");
  await terminal.press("y");
  await terminal.sees(/did update\./);
  assertEquals(box.calls(), [
    "dotfiles apply --dry-run",
    "dotfiles update --preview",
    "dotfiles update",
  ]);
}, ["nvim", "tmux"]);
