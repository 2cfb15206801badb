import { listNames, realPathSoFar } from "../../system/disk.ts";
import { hasGit } from "../../system/git_program.ts";
import type { Machine } from "../../system/machine.ts";
import { isWithin } from "../../system/paths.ts";
import { git, tryGit } from "./run.ts";
import { unfinishedOperation } from "./unfinished.ts";

// What the user's own repository holds, as git sees it. Paths are relative to the folder given.

export interface FileChange {
  path: string;
  how: "added" | "changed" | "removed";
}

export interface CheckoutStatus {
  /** Absent when detached. */
  branch?: string;
  upstream?: string;
  /** Commits that the upstream lacks, and commits of the upstream's that are fetched but not here. */
  ahead: number;
  behind: number;
  uncommitted: FileChange[];
  /** Submodules with changes inside, which no commit here can take. */
  dirtySubmodules: string[];
  /** A merge, rebase or the like that was begun with git and is not finished. */
  unfinished?: string;
}

const howOf = (letters: string): FileChange["how"] =>
  letters.includes("D") ? "removed" : /[A?]/.test(letters) ? "added" : "changed";

/** Gives nothing where there is no git, or the folder is in no checkout. */
export async function checkoutStatus(
  machine: Machine,
  dir: string,
): Promise<CheckoutStatus | undefined> {
  if (!hasGit(machine)) return undefined;
  const places = await tryGit(machine, dir, "rev-parse", "--absolute-git-dir", "--show-prefix");
  if (places.code) return undefined;
  const [gitDir, prefix] = places.stdout.split("\n");
  // Where the repository holds the home, the home's own files are not its to tell of.
  const own = isWithin(realPathSoFar(machine.home), dir)
    ? ["config", ...listNames(dir).filter((name) => name.startsWith("manifest."))]
    : ["."];
  const flags = [
    "--porcelain=v2",
    "--branch",
    "--ahead-behind",
    "-z",
    "--no-renames",
    "--untracked-files=all",
  ];
  const rows = (await git(machine, dir, "status", ...flags, "--", ...own)).split("\0");
  const status: CheckoutStatus = { ahead: 0, behind: 0, uncommitted: [], dirtySubmodules: [] };
  status.unfinished = unfinishedOperation(gitDir);
  for (const row of rows) {
    const words = row.split(" ");
    const pathFrom = (index: number) => words.slice(index).join(" ").slice(prefix.length);
    if (words[0] === "?") status.uncommitted.push({ path: pathFrom(1), how: "added" });
    else if (words[0] === "u") status.unfinished ??= "merge";
    else if (words[0] === "1") {
      if (/^S.(M.|.U)/.test(words[2])) status.dirtySubmodules.push(pathFrom(8));
      const isOnlyDirty = words[1] === ".M" && words[2].startsWith("S.");
      if (!isOnlyDirty) status.uncommitted.push({ path: pathFrom(8), how: howOf(words[1]) });
    } else if (words[1] === "branch.head" && words[2] !== "(detached)") status.branch = words[2];
    else if (words[1] === "branch.upstream") status.upstream = words[2];
    else if (words[1] === "branch.ab") {
      [status.ahead, status.behind] = [Number(words[2]), Math.abs(Number(words[3]))];
    }
  }
  return status;
}

/** The files that differ between two commits. */
export async function changesBetweenCommits(
  machine: Machine,
  dir: string,
  ...range: string[]
): Promise<FileChange[]> {
  const flags = ["--name-status", "--no-renames", "--relative", "-z"];
  const words = (await git(machine, dir, "diff", ...flags, ...range, "--")).split("\0");
  const changes: FileChange[] = [];
  for (let at = 0; at + 1 < words.length; at += 2) {
    changes.push({ path: words[at + 1], how: howOf(words[at]) });
  }
  return changes;
}
