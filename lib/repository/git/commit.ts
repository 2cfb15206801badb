import { lstat } from "../../system/disk.ts";
import type { Machine } from "../../system/machine.ts";
import { checked } from "../../system/process.ts";
import { git, tryGit } from "./run.ts";

/** More paths than this go through a file, which takes git 2.25. */
const MOST_ARGUMENTS = 100;

export interface Commit {
  /** As git names them from the folder. */
  paths: string[];
  message: string;
  /** What to do if git refuses. */
  hint: string;
}

/** Commits some paths, and nothing else that is staged. Gives the commit's hash and subject. */
export async function commitOnly(
  { machine, scratch }: { machine: Machine; scratch(): string },
  dir: string,
  { paths, message, hint }: Commit,
): Promise<string> {
  function listing(listed: string[]): string[] {
    if (listed.length <= MOST_ARGUMENTS) return ["--", ...listed];
    const file = `${scratch()}/paths`;
    Deno.writeTextFileSync(file, listed.join("\0"));
    return [`--pathspec-from-file=${file}`, "--pathspec-file-nul"];
  }
  // A hook or a signature may ask something.
  machine.observer.releaseTerminal();
  const present = paths.filter((path) => lstat(`${dir}/${path}`));
  if (present.length) await git(machine, dir, "add", "--force", ...listing(present));
  const words = ["commit", "--quiet", "--only", "-m", message, ...listing(paths)];
  checked("git commit", await tryGit(machine, dir, ...words), hint);
  return await git(machine, dir, "log", "-1", "--format=%h %s");
}
