import { converge } from "../../engine/converge.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { Workspace } from "../workspace.ts";
import { chosenPhases, scopeOf } from "./apply.ts";

export const status: Command = {
  name: "status",
  arguments: "",
  summary: "Show how this machine differs from the manifest",
  example: "dotfiles status --exit-code",
  flags: [...ENVIRONMENT_FLAGS, "exit-code", "only", "skip", "locked"],
  async run(invocation) {
    const { flags, display } = invocation;
    const phases = chosenPhases(flags);
    const workspace = await Workspace.open(invocation);
    const resolved = await workspace.resolve(scopeOf(phases));
    const about = { environment: resolved.environment.name, repository: resolved.manifest.dir };
    display.showsAll = true;
    display.header(about.environment, about.repository);
    const report = await converge(
      resolved,
      workspace.setup("status", { readOnly: true, locked: flags.locked }),
      { phases, given: workspace.given },
    );
    display.conclude(report, about);
    const has = (...results: string[]) =>
      report.rows.some(({ result }) => results.includes(result));
    return has("failed") ? 1 : flags["exit-code"] && has("pending", "kept") ? 3 : 0;
  },
};
