import { addFiles } from "../../actions/add/mod.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";

export const add: Command = {
  name: "add",
  arguments: "PATH...",
  summary: "Adopt a file, or carry a local edit back to its source",
  example: "dotfiles add ~/.config/kitty --config kitty --commit",
  flags: [...ENVIRONMENT_FLAGS, "config", "encrypt", "commit", "dry-run"],
  async run(invocation) {
    const { args, flags, display } = invocation;
    const { config, encrypt, commit, "dry-run": readOnly } = flags;
    return display.conclude(
      await addFiles(invocation, args, { config, encrypt, commit, readOnly }),
    );
  },
};
