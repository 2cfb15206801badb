import { firstWhere } from "./common_sequence.ts";
import { addedBy, type Change, removedBy } from "./line_diff.ts";

/** One side of a merge: its lines, and how they differ from the base's. */
export interface Side {
  lines: string[];
  changes: Change[];
}

/**
 * Whether `side` adds or removes lines that `other` does too, as the end of a larger change with
 * only copies of them in between. That may be one edit made on both sides, which must not double.
 */
export function mayRepeatAnEdit(base: string[], side: Side, other: Side): boolean {
  return side.changes.some((change, index) => {
    const next = firstWhere(other.changes, ({ end }) => end >= change.start);
    const [above, below] = [other.changes[next - 1], other.changes[next]];
    const isAlone = !below || below.start > change.end;
    if (!above || !isAlone || side.changes[index - 1]?.end > above.end) return false;

    const between = base.slice(above.end, change.start);
    if (!addedBy(change)) {
      const removed = base.slice(change.start, change.end);
      return slidesOnto(removed, between, base.slice(above.start, above.end));
    }
    if (removedBy(change)) return false;
    const added = side.lines.slice(change.newStart, change.newEnd);
    return slidesOnto(added, between, other.lines.slice(above.newStart, above.newEnd));
  });
}

/** Whether the end of `above`, then `between` and `block`, repeat with the period of the block. */
function slidesOnto(block: string[], between: string[], above: string[]): boolean {
  if (above.length < block.length) return false;
  const run = above.slice(-block.length).concat(between, block);
  return run.slice(block.length).every((line, index) => line === run[index]);
}
