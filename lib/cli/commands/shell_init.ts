import { Workspace } from "../../actions/workspace.ts";
import { pathFolders, shellCode, SHELLS } from "../../steps/shell_code.ts";
import { chooseFrom } from "../../system/suggest.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { stdout } from "../output.ts";

export const shellInit: Command = {
  name: "shell-init",
  arguments: "SHELL",
  summary: "Print the code that sets PATH and loads each config's plugin",
  example: 'eval "$(dotfiles shell-init bash)"',
  flags: [...ENVIRONMENT_FLAGS, "profile"],
  async run(invocation) {
    const { args, flags, machine } = invocation;
    const shell = chooseFrom("shell", args[0], SHELLS);
    const resolved = await (await Workspace.open(invocation)).resolve({ survey: true });
    stdout.write(
      shellCode(pathFolders(machine), resolved, shell, flags.profile ? "profile" : "plugin"),
    );
    return 0;
  },
};
