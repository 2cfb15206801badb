import { updateEnvironment } from "../../actions/update.ts";
import { APPLY_FLAGS, applyRequest, concludeApply } from "../applying.ts";
import type { Command } from "../command.ts";

export const update: Command = {
  name: "update",
  arguments: "",
  summary: "Pull the repository, fast-forward only, then apply",
  example: "dotfiles update --locked",
  flags: APPLY_FLAGS,
  async run(invocation) {
    const outcome = await updateEnvironment(invocation, applyRequest(invocation, "update"));
    return concludeApply(invocation.display, outcome);
  },
};
