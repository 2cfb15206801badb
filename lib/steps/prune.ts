import { entriesWhere, type Entry } from "../state/records.ts";
import { isWithin } from "../system/paths.ts";
import { type Context, covers, coversPath } from "./context.ts";
import { planFile } from "./file.ts";
import { planRemoval } from "./remove.ts";
import { orFailed, skippedStep, type Step } from "./step.ts";

type Plan = (context: Context, path: string, entry: Entry) => Promise<Step | undefined>;

/** Gives up paths that the environment no longer has, unless what had them may only be away. */
export async function* prune(
  context: Context,
  stale: [string, Entry][],
  plan: Plan = planRemoval,
): AsyncIterable<Step> {
  for (const [path, entry] of stale) {
    // A plan may come here twice, as its removals leave the records in place.
    if (context.forecast?.has(path)) continue;
    const name = context.machine.show(path);
    const held = context.holds.onPruning(entry.owner, path);
    const step = held
      ? { ...skippedStep(name, `stays: ${held}`, entry.owner), file: { path } }
      : await orFailed(name, entry.owner, () => plan(context, path, entry));
    if (step) yield step;
  }
}

/** A file with secrets may only have been renamed, to one that cannot be made here yet. */
async function planUnlessRenamed(
  context: Context,
  path: string,
  entry: Entry,
): Promise<Step | undefined> {
  const { machine, store, targets } = context;
  for (const target of entry.base && !context.paths ? targets.byPath.values() : []) {
    if (
      target.kind === "link" || store.state.entries.has(target.path) ||
      !covers(context, target.config)
    ) continue;
    const { name, waits } = await orFailed("", undefined, () => planFile(context, target));
    if (waits) {
      return skippedStep(machine.show(path), `stays until ${name} can be made`, entry.owner);
    }
  }
  return await planRemoval(context, path, entry);
}

/** Prunes the configs' files, all of them or those in one folder. */
export function pruneFiles(context: Context, folder = "/"): AsyncIterable<Step> {
  const { store, targets } = context;
  const isCovered = (owner: string) =>
    owner.startsWith("config:")
      ? covers(context, owner.slice("config:".length))
      : owner === "bridge" && covers(context);
  const stale = entriesWhere(
    store.state,
    ({ owner }, path) =>
      !targets.byPath.has(path) && isCovered(owner) && isWithin(path, folder) &&
      coversPath(context, path),
  );
  return prune(context, stale, planUnlessRenamed);
}
