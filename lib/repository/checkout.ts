import { relative } from "@std/path";
import { DISK, filesIn } from "../manifest/tree.ts";
import type { BranchMove } from "../state/records.ts";
import type { Writer } from "../state/writer.ts";
import type { Session } from "../steps/session.ts";
import type { Step } from "../steps/step.ts";
import { isPrivate, lstat, modeOf, readLink, stampOf } from "../system/disk.ts";
import type { Failure } from "../system/errors.ts";
import type { Machine } from "../system/machine.ts";
import { ancestorsOf, isWithin } from "../system/paths.ts";
import { shellQuote } from "../system/text.ts";
import { contentAt, removing, type SourceContent, type SourceEdit, writing } from "./change.ts";
import type { Door } from "./door.ts";
import type { TreeEdits } from "./edited_tree.ts";
import {
  diffVersions,
  LINK_MODE,
  readBlob,
  stageVersions,
  SUBMODULE_MODE,
  type VersionChange,
} from "./git/objects.ts";
import { asFields, checkedGit, git, tryGit } from "./git/run.ts";
import {
  asFileChange,
  type CheckoutStatus,
  describeChange,
  type FileChange,
} from "./git/status.ts";
import { strandedSources } from "./intent.ts";
import { planLinksAlive } from "./live_links.ts";
import { holdsNoWork, markSubmodulesDue } from "./submodules.ts";
import { type Repository, Survey } from "./survey.ts";
import { CloneView, contentsOf } from "./views.ts";
import { workIn } from "./work.ts";

// A pull is a change like any other: its files go through the door, and the branch moves last.

/** The files that git would write for some changes, with its filters and line ends. */
async function checkOutAside(
  { machine, scratch }: Session,
  top: string,
  commit: string,
  paths: string[],
): Promise<string> {
  const folder = scratch();
  const env = { GIT_INDEX_FILE: `${folder}/index` };
  if (paths.length) {
    await checkedGit(machine, top, ["read-tree", commit], { env });
    const args = ["checkout-index", `--prefix=${folder}/files/`, "-z", "--stdin"];
    await checkedGit(machine, top, args, { env, input: asFields(paths) });
  }
  return `${folder}/files`;
}

/** The changes whose file here is neither as it was nor as it will be. */
async function editedHere(
  machine: Machine,
  top: string,
  changes: VersionChange[],
  aside: string,
): Promise<string[]> {
  const removed = new Set(
    changes.filter(({ after }) => !after).map(({ path }) => `${top}/${path}`),
  );
  const edited: string[] = [];
  let files: VersionChange[] = [];
  for (const change of changes) {
    const { path, before, after } = change;
    const place = `${top}/${path}`;
    const blocker = ancestorsOf(place).find((above) =>
      isWithin(above, top) && lstat(above)?.isDirectory === false && !removed.has(above)
    );
    const info = lstat(place);
    if (blocker) edited.push(relative(top, blocker));
    else if (!info || (after ?? before)?.mode === SUBMODULE_MODE && info.isDirectory) continue;
    else if (info.isDirectory) {
      if (after && !filesIn(DISK, place).every((each) => removed.has(each))) edited.push(path);
    } else if (info.isSymlink) {
      const former = before?.mode === LINK_MODE && await readBlob(machine, top, before.hash);
      const known = [former && new TextDecoder().decode(former), readLink(`${aside}/${path}`)];
      if (!known.includes(readLink(place))) edited.push(path);
    } else files.push(change);
  }
  // A file that was committed before git had a rule for its line ends has the hash of its own bytes.
  for (const flags of [[], ["--no-filters"]]) {
    if (!files.length) break;
    const input = files.map(({ path }) =>
      `"${path.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"\n`
    ).join("");
    const hashes =
      (await checkedGit(machine, top, ["hash-object", ...flags, "--stdin-paths"], { input })).split(
        "\n",
      );
    files = files.filter(({ before, after }, index) =>
      ![before?.hash, after?.hash].includes(hashes[index])
    );
  }
  return [...edited, ...files.map(({ path }) => path)];
}

/** git keeps no mode but the run bit, so a source that was private here stays so. */
function keepingPrivacy(content: SourceContent, former: Deno.FileInfo | undefined): SourceContent {
  if ("link" in content || !former?.isFile || !isPrivate(modeOf(former))) return content;
  return { ...content, mode: content.mode & (modeOf(former) & 0o040 ? 0o750 : 0o700) };
}

export const uncommittedEdit = (path: string): string =>
  `${path} has an edit that is not committed, and the pull changes it too`;

/** Why some uncommitted work and a pull do not fit together, though they touch different files. */
async function clashWithWork(
  repository: Repository,
  work: FileChange[],
  edits: TreeEdits,
  commit: string,
): Promise<string | undefined> {
  const { machine, dir } = repository;
  const clone = await CloneView.of(machine, dir);
  const [before, after] = [clone.tree(), clone.tree(edits)].map((tree) =>
    new Survey(repository, tree)
  );
  const [mistake] = await after.mistakesBeyond(
    () => before,
    () => Survey.ofCommit(repository, commit),
  );
  if (mistake) {
    return `with your uncommitted changes it would not be valid: ${
      mistake.message.split(/\. [A-Z]/)[0]
    }`;
  }
  const added = new Set(
    work.filter(({ how }) => how === "added").map(({ path }) => `${dir}/${path}`),
  );
  const [stranded] = added.size
    ? await strandedSources(before, after, (source) => added.has(source))
    : [];
  return stranded &&
    `${machine.show(stranded.target.path)} is not committed, and would ${stranded.effect}`;
}

/** Puts the index at the move's commit, and then the branch. */
export async function moveBranch(
  machine: Machine,
  writer: Writer,
  move: BranchMove,
): Promise<void> {
  const { top, branch, from, to } = move;
  writer.journal.announceBranchMove(move);
  await stageVersions(machine, top, await diffVersions(machine, top, from, to));
  await tryGit(machine, top, "update-index", "-q", "--refresh");
  const input = `update refs/heads/${branch} ${to} ${from}\nupdate ORIG_HEAD ${from}\n`;
  await checkedGit(machine, top, ["update-ref", "-m", "dotfiles", "--stdin"], { input });
}

/** A pull, worked out aside. */
export class Checkout {
  private constructor(
    private readonly door: Door<Session>,
    readonly move: BranchMove,
    /** By their paths in the repository. */
    readonly changes: VersionChange[],
    private readonly edits: Map<string, SourceEdit>,
  ) {}

  /** `refusal` makes the error for work here that the move does not fit with. */
  static async plan(
    door: Door<Session>,
    { branch, from, to }: Omit<BranchMove, "top">,
    status: CheckoutStatus,
    refusal: (why: string, hint?: string) => Failure,
  ): Promise<Checkout> {
    const { machine, dir } = door.repository;
    const top = await git(machine, dir, "rev-parse", "--show-toplevel");
    const changes = await diffVersions(machine, top, from, to);
    const stamps = changes.map(({ path }) => stampOf(`${top}/${path}`));
    const isWritten = ({ after }: VersionChange) => after && after.mode !== SUBMODULE_MODE;
    const aside = await checkOutAside(
      door.scope,
      top,
      to,
      changes.filter(isWritten).map(({ path }) => path),
    );
    const [edited] = await editedHere(machine, top, changes, aside);
    const work = await workIn(machine, door.scope.store, dir, status);
    if (edited) {
      const [place, name] = [`${top}/${edited}`, relative(dir, `${top}/${edited}`)];
      if (work.some(({ path }) => isWithin(path, name))) throw refusal(uncommittedEdit(name));
      throw refusal(
        `${name} is in the way, and git does not see it`,
        `Move it away, then run this again: mv ${shellQuote(place)} ${shellQuote(`${place}~`)}`,
      );
    }

    const edits = new Map<string, SourceEdit>();
    for (const [index, change] of changes.entries()) {
      const path = `${top}/${change.path}`;
      const info = lstat(path);
      if (isWritten(change)) {
        edits.set(
          path,
          writing(path, keepingPrivacy(contentAt(`${aside}/${change.path}`), info), stamps[index]),
        );
      } else if (
        info &&
        (!info.isDirectory ||
          (change.before?.mode === SUBMODULE_MODE && !change.after &&
            await holdsNoWork(machine, path, change.before.hash)))
      ) {
        edits.set(path, { path, stamp: stamps[index] });
      }
    }
    const clash = work.length && await clashWithWork(door.repository, work, contentsOf(edits), to);
    if (clash) throw refusal(clash);
    const own = changes.map((change) => ({
      ...change,
      path: relative(dir, `${top}/${change.path}`),
    }));
    return new Checkout(door, { top, branch, from, to }, own, edits);
  }

  get contents(): TreeEdits {
    return contentsOf(this.edits);
  }

  /** Returns whether the branch has moved. `row` is how the report tells of it, and `hook` is git's for it. */
  async make(
    row: Pick<Step, "name" | "detail">,
    hook: "post-checkout" | "post-merge",
  ): Promise<boolean> {
    const { door, move, changes } = this;
    const { machine, dir } = door.repository;
    const { steps, leftovers } = await planLinksAlive(
      door.scope,
      dir,
      move,
      changes,
      this.contents,
    );
    const edits = new Map([
      ...leftovers.map((path) => [path, removing(path)] as const),
      ...this.edits,
    ]);
    const checkout: Step = {
      ...row,
      status: "pending",
      parts: changes.map((change) => describeChange(asFileChange(change))),
      apply: (writer) => moveBranch(machine, writer, move),
    };
    await markSubmodulesDue(door, changes);
    const refusals = steps.filter(({ status }) => status === "failed");
    const options = { phase: "repository", otherwise: "Nothing was pulled.", checkout };
    if (!await door.make({ steps, edits, refusals, notes: [] }, options)) return false;
    const words = hook === "post-merge" ? ["0"] : [move.from, move.to, "1"];
    await tryGit(machine, move.top, "hook", "run", "--ignore-missing", hook, "--", ...words);
    return true;
  }
}
