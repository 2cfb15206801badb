import { compareEnvironment } from "../../actions/apply.ts";
import { chosenPhases } from "../applying.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";

export const status: Command = {
  name: "status",
  arguments: "",
  summary: "Show how this machine differs from the manifest",
  example: "dotfiles status --exit-code",
  flags: [...ENVIRONMENT_FLAGS, "exit-code", "only", "skip", "locked"],
  async run(invocation) {
    const { flags, display } = invocation;
    display.showsAll = true;
    const outcome = await compareEnvironment(invocation, chosenPhases(flags), flags.locked);
    display.conclude(outcome);
    const has = (...results: string[]) =>
      outcome.rows.some(({ result }) => results.includes(result));
    if (has("failed")) return 1;
    return flags["exit-code"] && has("pending", "kept") ? 3 : 0;
  },
};
