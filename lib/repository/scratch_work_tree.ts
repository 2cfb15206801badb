import { normalize, relative } from "@std/path";
import type { Session } from "../steps/session.ts";
import { realPathSoFar } from "../system/disk.ts";
import { checked, type RunResult } from "../system/process.ts";
import { readBlob, stageVersions, type Version } from "./git/objects.ts";
import { asFlags, git, tryGit } from "./git/run.ts";

/** What would make git run the user's hooks, or take other branches along. */
const ASIDE = asFlags([
  "core.hooksPath=/dev/null",
  "rerere.enabled=false",
  "rebase.updateRefs=false",
  "rebase.autoSquash=false",
  "submodule.recurse=false",
]);

/** A path that git could not merge. A side that is absent has no such file. */
export interface UnmergedPath {
  path: string;
  base?: Version;
  theirs?: Version;
  mine?: Version;
}

/**
 * A second work tree of the repository. The first one's files are the live configs, so a merge
 * there would put markers into them. Paths are relative to the repository's folder in it.
 */
export class ScratchWorkTree implements AsyncDisposable {
  private constructor(
    private readonly session: Session,
    private readonly dir: string,
    private readonly top: string,
    private readonly prefix: string,
  ) {}

  static async at(session: Session, dir: string, commit: string): Promise<ScratchWorkTree> {
    const { machine, scratch } = session;
    const prefix = await git(machine, dir, "rev-parse", "--show-prefix");
    const tree = new ScratchWorkTree(session, dir, `${scratch()}/tree`, prefix);
    await tree[Symbol.asyncDispose]();
    const added = await tryGit(
      machine,
      dir,
      ...ASIDE,
      "worktree",
      "add",
      "--quiet",
      "--detach",
      tree.top,
      commit,
    );
    checked("git worktree add", added);
    return tree;
  }

  /** Runs git at its top, and leaves the exit code to the caller. */
  attempt(...args: string[]): Promise<RunResult> {
    return tryGit(this.session.machine, this.top, ...ASIDE, ...args);
  }

  async git(...args: string[]): Promise<string> {
    return checked(`git ${args[0]}`, await this.attempt(...args)).stdout.trim();
  }

  async unmerged(): Promise<UnmergedPath[]> {
    const byPath = new Map<string, UnmergedPath>();
    const listing = await this.git("ls-files", "--unmerged", "-z");
    for (const [, mode, hash, stage, name] of listing.matchAll(/(\d+) (\w+) (\d)\t([^\0]+)/g)) {
      const path = relative(`/${this.prefix}`, `/${name}`);
      const side = ["base", "theirs", "mine"][Number(stage) - 1];
      byPath.set(path, { ...byPath.get(path), path, [side]: { mode, hash } });
    }
    return [...byPath.values()];
  }

  /** What the index has at a path, once that is merged. */
  read(path: string): Promise<Uint8Array | undefined> {
    return readBlob(this.session.machine, this.top, `:0:${this.prefix}${path}`);
  }

  /** Gives a path of the index some bytes. */
  async write(path: string, bytes: Uint8Array, mode = "100644"): Promise<void> {
    const file = `${this.session.scratch()}/blob`;
    Deno.writeFileSync(file, bytes);
    await this.keep(path, {
      mode,
      hash: await this.git("hash-object", "-w", "--no-filters", file),
    });
  }

  async keep(path: string, version: Version): Promise<void> {
    await stageVersions(this.session.machine, this.top, [{
      path: normalize(this.prefix + path),
      after: version,
    }]);
  }

  async remove(path: string): Promise<void> {
    await this.git("update-index", "--force-remove", "--", normalize(this.prefix + path));
  }

  /** Commits the index, if it has anything new. */
  async commit(message: string): Promise<void> {
    const { code: differs } = await this.attempt("diff", "--cached", "--quiet");
    if (differs) await this.git("commit", "--quiet", "-m", message);
  }

  /** Takes the work trees of ours off git's list, those of killed runs too. */
  async [Symbol.asyncDispose](): Promise<void> {
    const { session: { machine }, dir } = this;
    const { stdout } = await tryGit(machine, dir, "worktree", "list", "--porcelain");
    const ours = `${realPathSoFar(machine.stateDir)}/.dotfiles-`;
    for (const [, path] of stdout.matchAll(/^worktree (.*)/gm)) {
      if (path.startsWith(ours)) {
        await tryGit(machine, dir, "worktree", "remove", "--force", "--force", path);
      }
    }
  }
}
