import type { Change } from "../state/records.ts";
import { holds, inspect, sameShape } from "../state/shape.ts";
import type { Reversible } from "../steps/reversal.ts";
import { lstat } from "../system/disk.ts";

/**
 * A run's changes, with later edits of its new sources going back to the files that those came from.
 * Otherwise taking back an `add` or `mv` would bring back a text that is out of date.
 */
export async function withLaterEdits(changes: Change[]): Promise<Reversible[]> {
  const reversible: Reversible[] = changes.map((change) => ({ ...change }));
  const displaced = new Map(
    reversible.filter(({ before }) => before.kind === "file").map((
      change,
    ) => [change.path, change]),
  );
  for (const change of reversible) {
    const origin = change.from ? displaced.get(change.from) : undefined;
    if (origin?.before.kind !== "file" || !lstat(change.path)?.isFile) continue;
    const found = await inspect(change.path);
    if (found.kind !== "file" || sameShape(found, change.after)) continue;
    if (lstat(origin.path) && !await holds(origin.path, origin.after)) continue;
    const isRunnable = (found.mode & 0o100) !== 0;
    const { mode } = origin.before;
    origin.before = { ...found, mode: isRunnable ? mode | found.mode & 0o111 : mode & ~0o111 };
    origin.bytes = Deno.readFileSync(change.path);
    change.after = found;
  }
  return reversible;
}
