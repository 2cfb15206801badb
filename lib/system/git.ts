import { lstat } from "./disk.ts";
import { Failure } from "./errors.ts";
import type { Machine } from "./machine.ts";
import { checked, hasTerminal, type RunResult } from "./process.ts";

function gitEnv(): Record<string, string> {
  // Without optional locks, a status leaves the index as it is.
  const env: Record<string, string> = { GIT_OPTIONAL_LOCKS: "0" };
  if (!hasTerminal()) {
    Object.assign(env, {
      GIT_TERMINAL_PROMPT: "0",
      SSH_ASKPASS_REQUIRE: "force",
      SSH_ASKPASS: "false",
    });
  }
  return env;
}

/** Runs git in a checkout, and leaves the exit code to the caller. */
export function tryGit(machine: Machine, folder: string, ...args: string[]): Promise<RunResult> {
  return machine.run(["git", "-C", folder, "--literal-pathspecs", ...args], { env: gitEnv() });
}

/** Runs git in a checkout, and returns what it printed. */
export async function git(machine: Machine, folder: string, ...args: string[]): Promise<string> {
  const result = await tryGit(machine, folder, ...args);
  const hint = "Settle it with git in that folder, then run again.";
  return checked(`git ${args[0]} in ${machine.show(folder)}`, result, hint).stdout.trim();
}

/** Clones with submodules. `ref` is a branch, a tag or a commit. */
export async function clone(
  machine: Machine,
  url: string,
  folder: string,
  ref?: string,
): Promise<void> {
  // git may ask for a password or about a host key.
  machine.observer.releaseTerminal();
  await machine.change(["git", "clone", "--quiet", "--", url, folder], {
    env: gitEnv(),
    shownAs: `git clone ${url}`,
    hint: "Check the address and your access to it.",
  });
  if (ref) await checkOut(machine, folder, ref);
  await updateSubmodules(machine, folder, []);
}

async function checkOut(machine: Machine, folder: string, ref: string): Promise<void> {
  if (ref.startsWith("-")) {
    throw new Failure(`"${ref}" is not a git ref`, { hint: "Name a branch, tag or commit." });
  }
  const result = await tryGit(
    machine,
    folder,
    "checkout",
    "--quiet",
    "--no-overwrite-ignore",
    ref,
    "--",
  );
  checked(`git checkout ${ref}`, result, "Check that the branch, tag or commit exists.");
}

/** The paths of the submodules, each with whether it is at another commit than the recorded one. */
async function submodules(
  machine: Machine,
  folder: string,
): Promise<[path: string, moved: boolean][]> {
  const { stdout } = await tryGit(machine, folder, "submodule", "status");
  return Array.from(
    stdout.matchAll(/^(.)\w+ (.*?)(?: \([^()]*\))?$/gm),
    ([, mark, path]) => [path, mark === "+"],
  );
}

async function updateSubmodules(machine: Machine, folder: string, except: string[]): Promise<void> {
  const paths = (await submodules(machine, folder)).map(([path]) => path).filter((path) =>
    !except.includes(path)
  );
  if (!paths.length) return;
  await git(machine, folder, "submodule", "sync", "--quiet", "--recursive", "--", ...paths);
  await git(
    machine,
    folder,
    "submodule",
    "update",
    "--quiet",
    "--init",
    "--recursive",
    "--",
    ...paths,
  );
}

/**
 * Checks `ref` out if given, then moves a branch on to its upstream if that needs no merge.
 * A submodule that the user has moved stays, as its commits would otherwise be left dangling.
 */
export async function fastForward(machine: Machine, folder: string, ref?: string): Promise<void> {
  const moved = (await submodules(machine, folder)).filter(([, isMoved]) => isMoved).map(([path]) =>
    path
  );
  if (ref) await checkOut(machine, folder, ref);
  if ((await tryGit(machine, folder, "symbolic-ref", "--quiet", "HEAD")).code === 0) {
    await git(
      machine,
      folder,
      "merge",
      "--quiet",
      "--ff-only",
      "--no-autostash",
      "--no-overwrite-ignore",
      "@{upstream}",
    );
  }
  await updateSubmodules(machine, folder, moved);
}

export async function fetchUpstream(machine: Machine, folder: string): Promise<void> {
  machine.observer.releaseTerminal();
  await git(machine, folder, "fetch", "--quiet", "--tags");
}

/** The address that a folder was cloned from; empty when it is no clone. */
export async function originOf(machine: Machine, folder: string): Promise<string> {
  // Without its own .git, git would answer for a repository further up.
  if (!lstat(`${folder}/.git`)) return "";
  return (await tryGit(machine, folder, "config", "remote.origin.url")).stdout.trim();
}

export function sameRemote(a: string, b: string): boolean {
  const plain = (url: string) => url.trim().replace(/^file:\/\/|(\.git)?\/*$/g, "");
  return plain(a) === plain(b);
}
