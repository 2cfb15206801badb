import type { Machine } from "../../system/machine.ts";
import { checked } from "../../system/process.ts";
import { asFields, checkedGit, commitOf, git, runGit } from "./run.ts";
import type { FileChange } from "./status.ts";

export interface Commit {
  /** Relative to the repository. */
  changes: FileChange[];
  message: string;
  /** What to do if git refuses. */
  hint: string;
}

/** Has an index hold each change as the disk has it. A removal counts even if the file is still there. */
async function stage(
  machine: Machine,
  dir: string,
  changes: FileChange[],
  env?: Record<string, string>,
): Promise<void> {
  const { removed = [], present = [] } = Object.groupBy(
    changes,
    ({ how }) => how === "removed" ? "removed" : "present",
  );
  for (
    const [flags, group] of [[["--force-remove"], removed], [
      ["--add", "--replace"],
      present,
    ]] as const
  ) {
    if (!group.length) continue;
    const input = asFields(group.map(({ path }) => path));
    await checkedGit(machine, dir, ["update-index", ...flags, "-z", "--stdin"], { env, input });
  }
}

/**
 * Commits some changes, and nothing else that is staged. It is put together in an index of its own,
 * so a refusal leaves nothing staged. Gives the commit's hash and subject.
 */
export async function commitOnly(
  { machine, scratch }: { machine: Machine; scratch(): string },
  dir: string,
  { changes, message, hint }: Commit,
): Promise<string> {
  const env = { GIT_INDEX_FILE: `${scratch()}/index` };
  const head = await commitOf(machine, dir, "HEAD");
  if (head) await checkedGit(machine, dir, ["read-tree", head], { env });
  await stage(machine, dir, changes, env);
  const { code: differs } = await runGit(machine, dir, [
    "diff",
    "--cached",
    "--quiet",
    "--ignore-submodules=none",
  ], { env });
  if (differs) {
    // A hook or a signature may ask something.
    machine.observer.releaseTerminal();
    checked(
      "git commit",
      await runGit(machine, dir, ["commit", "--quiet", "-m", message], { env }),
      hint,
    );
  }
  await stage(machine, dir, changes);
  return differs ? await git(machine, dir, "log", "-1", "--format=%h %s") : "nothing to commit";
}
