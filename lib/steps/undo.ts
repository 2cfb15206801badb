import type { Run } from "../state/journal.ts";
import type { Change } from "../state/records.ts";
import { holds } from "../state/shape.ts";
import { lstat } from "../system/disk.ts";
import { parentOf } from "../system/paths.ts";
import type { Session } from "./context.ts";
import { orFailed, type Step } from "./step.ts";

/** Reverses a run's changes, the last first. What has changed since stays. */
export async function* undoSteps(session: Session, run: Run): AsyncIterable<Step> {
  const seen = new Set<string>();
  for (const change of run.changes.toReversed()) {
    // A dry run has not made the later reversal that this one would start from.
    if (session.options.readOnly && seen.has(change.path)) continue;
    seen.add(change.path);
    const step = await orFailed(
      session.machine.show(change.path),
      undefined,
      () => planReversal(session, change),
    );
    if (step) yield step;
  }
  if (run.effects.length) {
    session.note(
      ["Undo cannot reverse these:", ...run.effects.map((effect) => `  ${effect}`)].join("\n"),
    );
  }
}

async function planReversal(
  { machine, folders, store, options }: Session,
  change: Change,
): Promise<Step | undefined> {
  const { path, before, after, was, now, inRepository } = change;
  const name = machine.show(path);
  const exists = (inRepository || folders.isReal(parentOf(path))) && lstat(path) !== undefined;
  const isPlainFolder = [before.kind, after.kind].sort().join() === "absent,dir";
  const isAsLeft = !exists || await holds(path, after) ||
    (options.readOnly && after.kind === "dir");

  if (exists ? !isAsLeft && await holds(path, before) : before.kind === "absent") {
    if (!exists || was || now) store.setEntry(path, was);
    return undefined;
  }
  if (!isAsLeft) {
    if (isPlainFolder) return undefined;
    const saved = before.backup
      ? `; the earlier version is in ${machine.show(store.vault.pathOf(before.backup))}`
      : "";
    if (!options.force) {
      return { name, status: "kept", detail: `changed since that run, so it stays${saved}` };
    }
  }
  return {
    name,
    status: "pending",
    hidden: isPlainFolder,
    subject: (now ?? was)?.owner,
    detail: before.kind === "absent" ? "remove" : "restore",
    apply: (writer) =>
      writer.put(path, before, { entry: was, restoring: true, intoRepository: inRepository }),
  };
}
