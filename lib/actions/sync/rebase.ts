import { git, isAncestor, tryGit } from "../../repository/git/run.ts";
import type { FileScope } from "../../steps/file_scope.ts";
import { realPathSoFar } from "../../system/disk.ts";
import type { Machine } from "../../system/machine.ts";
import { checked } from "../../system/process.ts";
import type { Merger } from "../merge/merger.ts";
import { settleConflicts } from "./conflicts.ts";
import { findTwins } from "./twins.ts";

// The repository's files are the live configs, so a rebase there would put markers into them. It is
// done in a work tree of its own, and the repository only ever moves from one whole commit to another.

/** What would make git run the user's hooks for, or take other branches along with, a scratch checkout. */
const ASIDE = [
  "core.hooksPath=/dev/null",
  "rerere.enabled=false",
  "rebase.updateRefs=false",
  "rebase.autoSquash=false",
  "merge.directoryRenames=false",
  "submodule.recurse=false",
]
  .flatMap((setting) => ["-c", setting]);

/** Takes the work trees of ours off git's list, those of killed runs too. */
async function dropWorkTrees(machine: Machine, dir: string): Promise<void> {
  const { stdout } = await tryGit(machine, dir, "worktree", "list", "--porcelain");
  const ours = `${realPathSoFar(machine.stateDir)}/.dotfiles-`;
  for (const [, path] of stdout.matchAll(/^worktree (.*)/gm)) {
    if (path.startsWith(ours)) {
      await tryGit(machine, dir, "worktree", "remove", "--force", "--force", path);
    }
  }
}

/** One commit on top of `theirs` with all that `mine` has changed, for when the commits do not apply one by one. */
async function joinTips(
  scope: FileScope,
  tree: string,
  mine: string,
  theirs: string,
  merger?: Merger,
): Promise<void> {
  const { machine } = scope;
  const aside = (...args: string[]) => tryGit(machine, tree, ...ASIDE, ...args);
  checked("git checkout", await aside("checkout", "--quiet", "--force", "--detach", theirs));
  const merged = await aside(
    "merge",
    "--no-commit",
    "--no-ff",
    "--no-verify-signatures",
    "--allow-unrelated-histories",
    mine,
  );
  const hadConflicts = await settleConflicts(scope, tree, { mine, theirs }, merger);
  if (!hadConflicts) checked("git merge", merged);
  checked("git merge --quit", await aside("merge", "--quit"));
  if (!(await aside("diff", "--cached", "--quiet")).code) return;
  const messages = await git(
    machine,
    tree,
    "log",
    "--reverse",
    "--no-merges",
    "--format=%B",
    `${theirs}..${mine}`,
  );
  checked(
    "git commit",
    await aside("commit", "--quiet", "-m", messages || "Join two machines' edits"),
  );
}

/** The commit that has this machine's work on top of `theirs`. Without a `merger`, a conflict is thrown. */
export async function rebaseAside(
  scope: FileScope,
  theirs: string,
  merger?: Merger,
): Promise<string> {
  const { machine, manifest: { dir } } = scope;
  const mine = await git(machine, dir, "rev-parse", "HEAD");
  if (await isAncestor(machine, dir, theirs, mine)) return mine;
  if (await isAncestor(machine, dir, mine, theirs)) return theirs;
  const tree = `${scope.scratch()}/tree`;
  await dropWorkTrees(machine, dir);
  try {
    checked(
      "git worktree add",
      await tryGit(machine, dir, ...ASIDE, "worktree", "add", "--quiet", "--detach", tree, mine),
    );
    // A rebase would drop what a merge commit has of its own.
    const hasMerges = await git(machine, dir, "rev-list", "--merges", `${theirs}..${mine}`) !== "";
    const hasTwins = (await findTwins(scope, { mine, theirs })).length > 0;
    if (
      hasMerges || hasTwins ||
      (await tryGit(machine, tree, ...ASIDE, "rebase", "--quiet", theirs)).code
    ) {
      await tryGit(machine, tree, ...ASIDE, "rebase", "--abort");
      await joinTips(scope, tree, mine, theirs, merger);
    }
    return await git(machine, tree, "rev-parse", "HEAD");
  } finally {
    await dropWorkTrees(machine, dir);
  }
}
