import { FORGOTTEN_NAME } from "../files/forgotten.ts";
import type { Subject } from "../manifest/subject.ts";
import { sameFolder } from "../state/path_map.ts";
import type { Entry } from "../state/records.ts";
import { entriesWhere } from "../state/view.ts";
import { lstat } from "../system/disk.ts";
import { isWithin } from "../system/paths.ts";
import type { FileScope } from "./file_scope.ts";
import { planRemoval } from "./remove.ts";
import { covers, coversPath } from "./resolved.ts";
import type { Session } from "./session.ts";
import { orFailed, skippedStep, type Step } from "./step.ts";

type Plan = (path: string, entry: Entry) => Promise<Step | undefined>;

async function planIfListed(
  scope: Session & Pick<FileScope, "manifest">,
  path: string,
  entry: Entry,
): Promise<Step | undefined> {
  if (entry.owner.config === undefined || !lstat(`${scope.manifest.dir}/${FORGOTTEN_NAME}`)) {
    return undefined;
  }
  return await (await import("./release.ts")).planIfForgotten(scope, path, entry);
}

/** Gives up paths that the environment no longer has, unless what had them may only be away. */
export async function* prune(
  scope: Session & Pick<FileScope, "holds" | "manifest">,
  stale: [string, Entry][],
  plan: Plan = (path, entry) => planRemoval(scope, path, entry),
): AsyncIterable<Step> {
  for (const [path, entry] of stale) {
    // A plan may come here twice, as its removals leave the records in place.
    if (scope.forecast?.has(path)) continue;
    const name = scope.machine.show(path);
    const held = scope.holds.onPruning(entry.owner, path);
    const step = held
      ? { ...skippedStep(name, `stays: ${held}`, entry.owner), file: { path } }
      : await orFailed(name, entry.owner, async () =>
        await planIfListed(scope, path, entry) ?? await plan(path, entry));
    if (step) yield step;
  }
}

/** A file with secrets may only have been renamed, to one that cannot be made here yet. */
async function planUnlessRenamed(
  scope: FileScope,
  path: string,
  entry: Entry,
): Promise<Step | undefined> {
  const { machine, store, targets } = scope;
  for (const target of entry.base && !scope.paths ? targets.byPath.values() : []) {
    if (
      target.kind === "link" || store.state.entries.has(target.path) ||
      !covers(scope, target.config)
    ) continue;
    const { planFile } = await import("./file.ts");
    const { name, waits } = await orFailed("", undefined, () => planFile(scope, target));
    if (waits) {
      return skippedStep(machine.show(path), `stays until ${name} can be made`, entry.owner);
    }
  }
  return await planRemoval(scope, path, entry);
}

/** Prunes the configs' files, all of them or those in one folder. */
export function pruneFiles(scope: FileScope, folder = "/"): AsyncIterable<Step> {
  const { store, targets } = scope;
  const isCovered = (owner: Subject) =>
    owner.is("config") ? covers(scope, owner.name) : owner.is("bridge") && covers(scope);
  const stale = entriesWhere(
    store.state,
    ({ owner, isFixed }, path) =>
      // A file under "create" would take a link from "symlinks" for the machine's own.
      (!targets.byPath.has(path) || (isFixed && targets.byPath.get(path)?.isSeed)) &&
      !targets.fixed.has(path) && isCovered(owner) &&
      isWithin(path, folder) &&
      coversPath(scope, path),
    (links) => sameFolder(links, targets.byPath.wholeFolder(links.folder)),
  );
  return prune(scope, stale, (path, entry) => planUnlessRenamed(scope, path, entry));
}
