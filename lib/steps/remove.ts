import { entriesWhere, type Entry } from "../state/records.ts";
import { ABSENT, holds, type Saved } from "../state/shape.ts";
import { lstat, stat } from "../system/disk.ts";
import { parentOf } from "../system/paths.ts";
import type { Session } from "./context.ts";
import { orFailed, type Step } from "./step.ts";

interface RemovalOptions {
  /** Puts back exactly what was there, even Stow's links into the repository. */
  uninstall?: boolean;
  /** Decides whether what is there is still ours, in place of comparing it with the record. */
  isOurs?(): Promise<boolean>;
}

function originalOf(
  { folders }: Session,
  path: string,
  { original }: Entry,
  uninstall?: boolean,
): Saved | undefined {
  return !uninstall && original?.kind === "link" && folders.leadsIntoConfigs(path, original.to)
    ? undefined
    : original;
}

/** Gives a managed path up: removes it if it is still ours, and restores what it displaced. */
export async function planRemoval(
  session: Session,
  path: string,
  entry: Entry,
  removal: RemovalOptions = {},
): Promise<Step | undefined> {
  const { store, folders, machine, options } = session;
  const original = originalOf(session, path, entry, removal.uninstall);
  const standing = folders.standing(parentOf(path));
  const exists = standing !== "folded" && standing !== "missing" && lstat(path) !== undefined;
  if (entry.owner === "bridge" && !removal.uninstall && exists && stat(path)) return undefined;
  const isSettled = exists
    ? original && await holds(path, original)
    : !original || standing === "folded";
  if (isSettled) return void store.setEntry(path, undefined);

  const step: Step = {
    name: machine.show(path),
    subject: entry.owner,
    state: "missing_source",
    status: "pending",
    file: { path },
  };
  const isOurs = !exists || await (removal.isOurs?.() ?? holds(path, entry));
  const decision = options.decisions?.get(path);
  const isForced = !removal.isOurs && (options.force || decision === "take");
  if (decision === "keep" || (!isOurs && !isForced)) {
    // `uninstall --force` may follow, and needs the record.
    if (!removal.uninstall) store.setEntry(path, undefined);
    const saved = original?.backup
      ? `; what it displaced is in ${machine.show(store.vault.pathOf(original.backup))}`
      : "";
    return {
      ...step,
      status: "kept",
      detail: `${isOurs ? "stays" : "changed here, so it stays"}${saved}`,
    };
  }
  return {
    ...step,
    detail: original ? "restore what was there before" : "remove",
    // The writer still backs up whatever differs from the record, such as a clone's ignored files.
    apply: (writer) => writer.put(path, original ?? ABSENT),
  };
}

/** Removes the empty folders that we made, the deepest first. */
export async function* sweepFolders(
  session: Session,
  scope: { except?: Set<string>; uninstall?: boolean },
): AsyncIterable<Step> {
  const { store, folders, machine } = session;
  const candidates = entriesWhere(
    store.state,
    ({ kind }, path) => kind === "dir" && !scope.except?.has(path),
  );
  for (const [path, entry] of candidates.sort(([a], [b]) => b.length - a.length)) {
    const step = await orFailed(machine.show(path), undefined, async () => {
      const info = folders.isReal(parentOf(path)) ? lstat(path) : undefined;
      if (info && !info.isDirectory) return void store.setEntry(path, undefined);
      const original = originalOf(session, path, entry, scope.uninstall);
      // A dry run has not emptied the folder, but should still tell what comes back.
      if (info && !await holds(path, entry)) {
        if (!scope.uninstall || !original) return undefined;
        const name = machine.show(path);
        if (session.options.readOnly) {
          return {
            name,
            status: "pending",
            detail: "restore what was there before, once it is empty",
          } satisfies Step;
        }
        const saved = original.kind === "link"
          ? `it was a link to ${original.to}`
          : `what it displaced is in ${machine.show(store.vault.locate(original) ?? "")}`;
        return {
          name,
          status: "kept",
          detail: `holds other files, so it stays; ${saved}`,
        } satisfies Step;
      }
      const removal = await planRemoval(session, path, entry, scope);
      return removal && { ...removal, hidden: !original };
    });
    if (step) yield step;
  }
}
