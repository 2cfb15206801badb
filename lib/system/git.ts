import { basename } from "@std/path";
import { lstat } from "./disk.ts";
import { Failure } from "./errors.ts";
import { locksIn, remedyForLocks } from "./git_folder.ts";
import { hasGit } from "./git_program.ts";
import type { Machine } from "./machine.ts";
import { parentOf } from "./paths.ts";
import { checked, hasTerminal, type RunResult } from "./process.ts";

/** The user's own values of these would change what we read. */
const KNOWN_SETTINGS = ["color.ui=false", "log.showSignature=false", "core.quotePath=false"]
  .flatMap((setting) => ["-c", setting]);

const NO_QUESTIONS = {
  GIT_TERMINAL_PROMPT: "0",
  SSH_ASKPASS_REQUIRE: "force",
  SSH_ASKPASS: "false",
};

function gitEnv(): Record<string, string> {
  // Without optional locks, a status leaves the index as it is.
  return { GIT_OPTIONAL_LOCKS: "0", ...!hasTerminal() && NO_QUESTIONS };
}

/** More environment for a command that reaches a remote. */
type RemoteEnv = Record<string, string>;

async function runGit(
  machine: Machine,
  folder: string,
  args: string[],
  env: RemoteEnv = {},
): Promise<RunResult> {
  const argv = ["git", ...KNOWN_SETTINGS, "-C", folder, "--literal-pathspecs", ...args];
  const result = await machine.ask(argv, { env: { ...gitEnv(), ...env } });
  const gitDir = result.code &&
    result.output.match(/Unable to create '(.*\/\.git)\/.*\.lock'/)?.[1];
  const locks = gitDir && !args.includes("push") ? locksIn(gitDir) : [];
  if (!locks.length) return result;
  throw new Failure(`git has a lock on ${machine.show(folder)}`, { hint: remedyForLocks(locks) });
}

async function checkedGit(
  machine: Machine,
  folder: string,
  args: string[],
  env?: RemoteEnv,
): Promise<string> {
  return checkedIn(machine, folder, args[0], await runGit(machine, folder, args, env));
}

function checkedIn(machine: Machine, folder: string, verb: string, result: RunResult): string {
  const hint = "Settle it with git in that folder, then run again.";
  return checked(`git ${verb} in ${machine.show(folder)}`, result, hint).stdout.trim();
}

/** Runs git in a checkout, and leaves the exit code to the caller. */
export const tryGit = (machine: Machine, folder: string, ...args: string[]): Promise<RunResult> =>
  runGit(machine, folder, args);

/** Runs git in a checkout, and returns what it printed. */
export const git = (machine: Machine, folder: string, ...args: string[]): Promise<string> =>
  checkedGit(machine, folder, args);

/** The commit of the first revision that there is. */
export async function commitOf(
  machine: Machine,
  folder: string,
  ...revisions: string[]
): Promise<string | undefined> {
  for (const revision of revisions) {
    const args = ["rev-parse", "--quiet", "--verify", "--end-of-options", `${revision}^{commit}`];
    const { code, stdout } = await runGit(machine, folder, args);
    if (code === 0) return stdout.trim();
  }
}

export const isAncestor = async (
  machine: Machine,
  folder: string,
  older: string,
  newer: string,
): Promise<boolean> =>
  (await tryGit(machine, folder, "merge-base", "--is-ancestor", older, newer)).code === 0;

export const isOnBranch = async (machine: Machine, folder: string): Promise<boolean> =>
  (await tryGit(machine, folder, "symbolic-ref", "--quiet", "HEAD")).code === 0;

/** A text file's last committed versions, the newest first; none outside a checkout. */
export async function* committedVersions(machine: Machine, path: string): AsyncIterable<string> {
  if (!hasGit(machine)) return;
  const [folder, name] = [parentOf(path), basename(path)];
  const log = await tryGit(machine, folder, "log", "-20", "--format=%H", "--", name);
  const commits = log.code ? [] : log.stdout.match(/^[0-9a-f]{40,}$/gm) ?? [];
  for (const commit of commits) {
    const { code, stdout } = await tryGit(
      machine,
      folder,
      "cat-file",
      "blob",
      `${commit}:./${name}`,
    );
    if (code === 0) yield stdout;
  }
}

const CLONE = ["clone", "--quiet", "--origin", "origin", "--"];

/** Like `clone`, for work in the background: it shows nothing, and fails rather than ask. */
export async function cloneUnattended(
  machine: Machine,
  url: string,
  folder: string,
  ref: string | undefined,
  env: RemoteEnv = {},
): Promise<void> {
  const silent = { ...env, ...NO_QUESTIONS, GIT_ASKPASS: "false", GCM_INTERACTIVE: "never" };
  checked("git clone", await machine.run(["git", ...CLONE, url, folder], { env: silent }));
  if (ref) await checkOut(machine, folder, ref);
  await updateSubmodules(machine, folder, [], silent);
}

/** Clones with submodules. `ref` is a branch, a tag or a commit. */
export async function clone(
  machine: Machine,
  url: string,
  folder: string,
  ref?: string,
  env: RemoteEnv = {},
): Promise<void> {
  // git may ask for a password or about a host key.
  machine.observer.releaseTerminal();
  await machine.change(["git", ...CLONE, url, folder], {
    env: { ...gitEnv(), ...env },
    shownAs: `git clone ${url}`,
    hint: "Check the address and your access to it.",
  });
  if (ref) await checkOut(machine, folder, ref);
  await updateSubmodules(machine, folder, [], env);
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

async function updateSubmodules(
  machine: Machine,
  folder: string,
  except: string[],
  env: RemoteEnv,
): Promise<void> {
  const paths = (await submodules(machine, folder)).map(([path]) => path).filter((path) =>
    !except.includes(path)
  );
  if (!paths.length) return;
  await git(machine, folder, "submodule", "sync", "--quiet", "--recursive", "--", ...paths);
  const update = ["submodule", "update", "--quiet", "--init", "--recursive", "--", ...paths];
  await checkedGit(machine, folder, update, env);
}

async function movedSubmodules(machine: Machine, folder: string): Promise<string[]> {
  return (await submodules(machine, folder)).filter(([, isMoved]) => isMoved).map(([path]) => path);
}

/** Puts the branch that is checked out at a commit, unless an edit is in the way. Returns as `fastForward` does. */
export async function moveBranch(
  machine: Machine,
  folder: string,
  branch: string,
  commit: string,
): Promise<string[]> {
  const moved = await movedSubmodules(machine, folder);
  await git(machine, folder, "checkout", "--quiet", "--no-overwrite-ignore", "-B", branch, commit);
  await updateSubmodules(machine, folder, moved, {});
  return moved;
}

/**
 * Checks `ref` out if given, then moves a branch on to its upstream if that needs no merge.
 * A submodule that the user has moved stays, as its commits would otherwise be left dangling.
 * Returns those submodules.
 */
export async function fastForward(
  machine: Machine,
  folder: string,
  ref?: string,
  env: RemoteEnv = {},
): Promise<string[]> {
  const moved = await movedSubmodules(machine, folder);
  if (ref) await checkOut(machine, folder, ref);
  if (await isOnBranch(machine, folder)) {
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
  await updateSubmodules(machine, folder, moved, env);
  return moved;
}

/** Fetches the branches, and the tag that `ref` names. Any other tag may move upstream without harm. */
export async function fetchUpstream(
  machine: Machine,
  folder: string,
  env?: RemoteEnv,
  ref?: string,
): Promise<void> {
  machine.observer.releaseTerminal();
  const fetched = await runGit(machine, folder, ["fetch"], env);
  // The user's settings may ask for every tag, and then one that has moved fails the fetch.
  if (fetched.output.includes("would clobber existing tag")) {
    await checkedGit(machine, folder, ["fetch", "--no-tags", "--no-prune-tags"], env);
  } else checkedIn(machine, folder, "fetch", fetched);
  if (!ref || await commitOf(machine, folder, `refs/remotes/origin/${ref}`)) return;
  const tag = `refs/tags/${ref}`;
  await runGit(machine, folder, ["fetch", "--quiet", "--no-tags", "origin", `+${tag}:${tag}`], env);
  // A commit may be in reach only through some tag. One that has moved fails this, but not the rest.
  if (!await commitOf(machine, folder, ref)) {
    await runGit(machine, folder, ["fetch", "--quiet", "--tags"], env);
  }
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
