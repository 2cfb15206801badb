import { chooseRepository, namedEnvironment } from "../../engine/choose.ts";
import { pull } from "../../engine/pull.ts";
import type { Command } from "../command.ts";
import { refuseCallersRepository } from "../identity.ts";
import { apply, applyEnvironment } from "./apply.ts";

const DRY_RUN = "A dry run does not pull; this is the plan for the repository as it is.";

export const update: Command = {
  name: "update",
  arguments: "",
  summary: "Pull the repository, fast-forward only, then apply",
  example: "dotfiles update --locked",
  flags: apply.flags,
  run(invocation) {
    const { flags, machine } = invocation;
    return applyEnvironment(invocation, "update", async ({ state }) => {
      const dir = chooseRepository(machine, flags.dir, state);
      refuseCallersRepository(machine, dir);
      if (flags["dry-run"]) return { rows: [], notes: [DRY_RUN] };
      return await pull(machine, dir, namedEnvironment(flags.environment));
    });
  },
};
