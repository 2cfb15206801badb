import { chooseRepository } from "../../engine/choose.ts";
import { ensureGit } from "../../engine/ensure_git.ts";
import type { Row } from "../../engine/report.ts";
import { stat } from "../../system/disk.ts";
import { Failure, UsageError } from "../../system/errors.ts";
import { fastForward, fetchUpstream, git, tryGit } from "../../system/git.ts";
import type { Command, Invocation } from "../command.ts";
import { refuseCallersRepository } from "../identity.ts";
import { apply, applyEnvironment } from "./apply.ts";

async function pull({ machine }: Invocation, dir: string): Promise<Row> {
  const shown = machine.show(dir);
  if (stat(dir)) await ensureGit(machine);
  const head = await tryGit(machine, dir, "rev-parse", "--short", "HEAD");
  if (head.code) {
    throw new UsageError(`${shown} is not a git checkout`, {
      output: head.output,
      hint: "Clone one with `dotfiles init GIT_URL`, or run `dotfiles apply`.",
    });
  }
  await fetchUpstream(machine, dir);
  await fastForward(machine, dir).catch((error: Failure) => {
    throw new Failure(`Cannot fast-forward ${shown}`, {
      output: error.output,
      hint:
        "Your changes there are untouched, and nothing was applied. Commit, stash or merge them with git, then run again.",
    });
  });
  const [before, after] = [
    head.stdout.trim(),
    await git(machine, dir, "rev-parse", "--short", "HEAD"),
  ];
  const moved = before !== after;
  return {
    phase: "repository",
    name: shown,
    result: moved ? "changed" : "unchanged",
    detail: moved ? `pull from ${before} to ${after}` : after,
  };
}

export const update: Command = {
  name: "update",
  arguments: "",
  summary: "Pull the repository, fast-forward only, then apply",
  example: "dotfiles update --locked",
  flags: apply.flags,
  run(invocation) {
    const { flags, machine, display } = invocation;
    return applyEnvironment(invocation, "update", async ({ state }) => {
      const dir = chooseRepository(machine, flags.dir, state);
      refuseCallersRepository(machine, dir);
      if (!flags["dry-run"]) return [await pull(invocation, dir)];
      display.say("A dry run does not pull; this is the plan for the repository as it is.");
      return [];
    });
  },
};
