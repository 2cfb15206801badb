import { basename, relative } from "@std/path";
import { stemOf, Tombstones } from "../files/tombstones.ts";
import { MANIFEST_NAME, OVERRIDES_NAME } from "../manifest/manifest.ts";
import { DISK, filesIn } from "../manifest/tree.ts";
import { readRun, recordedRuns, type Run } from "../state/journal.ts";
import type { BranchMove, Change } from "../state/records.ts";
import { holds, inspect, sameShape, type Saved } from "../state/shape.ts";
import type { Store } from "../state/store.ts";
import type { StoreView } from "../state/view.ts";
import { type Reversible, undoSteps } from "../steps/reversal.ts";
import type { Session } from "../steps/session.ts";
import { failedStep, type Step } from "../steps/step.ts";
import { lstat, readText } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import { hasGit } from "../system/git_program.ts";
import { sha256 } from "../system/hash.ts";
import type { Machine } from "../system/machine.ts";
import { isWithin } from "../system/paths.ts";
import { toBytes } from "../system/text.ts";
import { contentAt } from "./change.ts";
import { moveBranch } from "./checkout.ts";
import { type Door, putSource } from "./door.ts";
import type { TreeEdits } from "./edited_tree.ts";
import { diffVersions, listVersions } from "./git/objects.ts";
import { commitOf, tryGit } from "./git/run.ts";
import { strandedSources, unmeant } from "./intent.ts";
import { UNDONE_PULL } from "./join.ts";
import { withLaterEdits } from "./later_edits.ts";
import { markSubmodulesDue, submoduleSteps } from "./submodules.ts";
import { invalid, type Repository, Survey } from "./survey.ts";
import { type Departures, planTombstones, updatedTombstones } from "./tombstones.ts";
import { transact } from "./transaction.ts";
import { CloneView, withEdits } from "./views.ts";
import { listing } from "./work.ts";
import { replayEdits } from "./yaml/replay.ts";

// `undo` of a run that changed the repository passes the door like any other change.

export type Undone = Pick<
  Run,
  "number" | "command" | "changes" | "settings" | "effects" | "branchMoves"
>;

/** Where a manifest or setup.yaml has changed again, the run's own edit is taken out of today's text. */
async function withLaterYaml(
  store: Store,
  machine: Machine,
  changes: Reversible[],
  number: number,
): Promise<void> {
  const { vault } = store;
  const isYaml = ({ path, inRepository }: Change) =>
    inRepository && [MANIFEST_NAME, OVERRIDES_NAME, "setup.yaml"].includes(basename(path));
  const textOf = (saved: Saved | undefined) => {
    const place = saved?.kind === "file" && vault.locate(saved);
    return place ? readText(place) : undefined;
  };
  for (
    const [change, ...others] of Map.groupBy(changes.filter(isYaml), ({ path }) => path).values()
  ) {
    const [found, current] = [await inspect(change.path), readText(change.path)];
    if (others.length || found.kind !== "file" || sameShape(found, change.after)) continue;
    // What the run left is in the backup of the next one that changed it.
    const next = recordedRuns(machine).filter((each) => each > number).flatMap((each) =>
      readRun(machine, each).changes
    )
      .find(({ path, before }) => path === change.path && sameShape(before, change.after));
    const [left, former] = [
      textOf(next?.before),
      change.before.kind === "absent" ? "" : textOf(change.before),
    ];
    if (left === undefined || former === undefined || current === undefined) continue;
    const text = await replayEdits(left, former, current);
    if (text === undefined) continue;
    change.bytes = toBytes(text);
    change.before = { ...found, hash: await sha256(text) };
    change.after = found;
  }
}

function addSaved(
  edits: TreeEdits,
  path: string,
  { before, bytes }: Reversible,
  store: StoreView,
): void {
  const place = store.vault.locate(before);
  if (before.kind === "absent") edits.set(path, undefined);
  else if (before.kind === "link") edits.set(path, { link: before.to });
  else if (before.kind === "file" && bytes) edits.set(path, { bytes, mode: before.mode });
  else if (place) {
    for (const file of filesIn(DISK, place)) {
      edits.set(path + file.slice(place.length), contentAt(file));
    }
  }
}

/** What reversing some changes does to the repository, and the paths that stay as they have changed since. */
async function foresee(
  { store, options }: Session,
  changes: Reversible[],
): Promise<{ edits: TreeEdits; kept: string[] }> {
  const [edits, kept]: [TreeEdits, string[]] = [new Map(), []];
  const isPlainFolder = ({ before, after }: Change) =>
    [before.kind, after.kind].sort().join() === "absent,dir";
  const ofSources = changes.filter((change) => change.inRepository && !isPlainFolder(change));
  for (const [path, own] of Map.groupBy(ofSources, ({ path }) => path)) {
    const [first, last] = [own[0], own[own.length - 1]];
    const isFolderNow = last.after.kind === "absent" && lstat(path)?.isDirectory;
    if (await holds(path, first.before)) continue;
    if (options.force || !lstat(path) || isFolderNow || await holds(path, last.after)) {
      addSaved(edits, path, first, store);
    } else kept.push(path);
  }
  return { edits, kept };
}

/** The move that takes a run's pulls back. Throws where more has been built on them. */
async function moveBack(
  { machine }: Session,
  { branchMoves }: Undone,
  kept: string[],
): Promise<BranchMove | undefined> {
  const [first, last] = [branchMoves[0], branchMoves.at(-1)];
  if (!last || first.from === last.to) return undefined;
  const { top, branch } = last;
  const current = (await tryGit(machine, top, "symbolic-ref", "--quiet", "HEAD")).stdout.trim();
  if (current !== `refs/heads/${branch}` || await commitOf(machine, top, "HEAD") !== last.to) {
    throw new Failure("the checkout has moved on since that pull", {
      hint:
        "Undo the later runs first, or take the change back for all machines with `dotfiles git revert COMMIT`.",
    });
  }
  if (kept.length) {
    throw new Failure(
      listing("these have been edited since that pull:", kept.map((path) => relative(top, path))),
      {
        hint: "`dotfiles undo --force` backs them up, and goes on.",
      },
    );
  }
  return { top, branch, from: last.to, to: first.from };
}

/** Throws if the repository would be invalid, or a config that the run began would go with files still in it. */
async function refuseBreaking(
  repository: Repository,
  clone: CloneView,
  edits: TreeEdits,
  madeSources: boolean,
): Promise<void> {
  const hint = "Undo the later runs first. `dotfiles history` lists them.";
  for (
    const trees of [[DISK, withEdits(repository.dir, edits)], [clone.tree(), clone.tree(edits)]]
  ) {
    const [before, after] = trees.map((tree) => new Survey(repository, tree));
    const mistakes = await after.mistakesBeyond(() => before);
    if (mistakes.length) throw await invalid("it would no longer be valid", mistakes, hint);
    const stranded = madeSources ? await strandedSources(before, after) : [];
    if (stranded.length) throw unmeant(repository, stranded, hint);
  }
}

/** Other machines may have the sources that go, so they keep or move their files as this one does. */
async function departuresBy(
  { machine, dir }: Repository,
  changes: Change[],
  edits: TreeEdits,
): Promise<Departures> {
  const departures: Departures = { forgotten: [], moved: new Map() };
  const made = changes.filter(({ path, before }) =>
    before.kind === "absent" && edits.has(path) && path.startsWith(`${dir}/config/`)
  );
  const head = made.length && hasGit(machine) && await commitOf(machine, dir, "HEAD");
  const committed = head ? await listVersions(machine, dir, head) : undefined;
  for (const { path, from } of made) {
    const source = relative(dir, path);
    if (!committed?.has(source)) continue;
    if (from && isWithin(from, `${dir}/config`)) {
      departures.moved.set(stemOf(source), stemOf(relative(dir, from)));
    } else departures.forgotten.push(source);
  }
  return departures;
}

/** Takes back a run that changed the repository, as one transaction. */
export async function undoThrough(door: Door<Session>, run: Undone): Promise<void> {
  const { runner, scope, repository } = door;
  const { machine, dir } = repository;
  let changes: Reversible[], move: BranchMove | undefined, tombstones: Tombstones | undefined;
  try {
    changes = await withLaterEdits(run.changes);
    if (!run.branchMoves.length) await withLaterYaml(runner.store, machine, changes, run.number);
    const { edits, kept } = await foresee(scope, changes);
    move = await moveBack(scope, run, kept);
    if (!move) {
      const clone = await CloneView.of(machine, dir);
      const madeSources = changes.some(({ inRepository, before }) =>
        inRepository && before.kind === "absent"
      );
      // To take back an edit by hand is to get what was there, valid or not.
      if (run.command !== "edit") await refuseBreaking(repository, clone, edits, madeSources);
      const after = clone.tree(edits);
      tombstones = await updatedTombstones(
        repository,
        Tombstones.read(dir, after),
        await departuresBy(repository, changes, edits),
        after,
      );
    }
  } catch (error) {
    await runner.run("undo", [failedStep("the repository", error)]);
    return scope.note("Nothing was undone.");
  }

  async function* steps(): AsyncIterable<Step> {
    yield* undoSteps(scope, { ...run, changes });
    for (
      const { edits: [edit], ...step } of tombstones && !scope.options.readOnly
        ? planTombstones(dir, DISK, tombstones)
        : []
    ) {
      yield { ...step, apply: (writer) => putSource(writer, edit) };
    }
    if (move) yield await planMovingBack(door, move);
  }
  door.tellIsReal();
  const stands = await transact(runner, { dir, phase: "undo", count: changes.length }, steps());
  if (stands && move && runner.writer) await runner.run("undo", submoduleSteps(door));
}

async function planMovingBack(door: Door<Session>, move: BranchMove): Promise<Step> {
  const { machine, dir } = door.repository;
  const changes = await diffVersions(machine, dir, move.from, move.to);
  return {
    name: "the checkout",
    status: "pending",
    detail: `move from ${move.from.slice(0, 7)} to ${move.to.slice(0, 7)}, on this machine alone`,
    async apply(writer) {
      await markSubmodulesDue(door, changes);
      await moveBranch(machine, writer, move);
      writer.store.state.marks.set(UNDONE_PULL, [move.to, move.from]);
    },
  };
}
