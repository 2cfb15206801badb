import { addedBy, type Change, removedBy } from "./line_diff.ts";

/** Mends each removed or added block that came out in pieces, for holding copies of later lines. */
export function inWholeBlocks(changes: Change[], before: string[], after: string[]): Change[] {
  return joinChanges(changes, before, after, areFragments);
}

/** Another reading of the same edit, in which every change that can join the one above does. */
export function compacted(changes: Change[], before: string[], after: string[]): Change[] {
  return joinChanges(changes, before, after, () => true);
}

function areFragments(upper: Change, lower: Change): boolean {
  const between = lower.start - upper.end;
  const bothRemove = !addedBy(upper) && removedBy(lower) > between;
  const bothAdd = !removedBy(upper) && addedBy(lower) > between;
  return bothRemove || bothAdd;
}

function joinChanges(
  changes: Change[],
  a: string[],
  b: string[],
  shouldJoin: (upper: Change, lower: Change) => boolean,
): Change[] {
  const joined: Change[] = [];
  for (const upper of changes.toReversed()) {
    const lower = joined.at(-1);
    if (lower && shouldJoin(upper, lower) && canMoveUp(lower, upper, a, b)) {
      const end = upper.end + removedBy(lower);
      joined[joined.length - 1] = { ...upper, end, newEnd: upper.newEnd + addedBy(lower) };
    } else joined.push(upper);
  }
  return joined.reverse();
}

/** Whether the lines between two changes would still match with all of `lower` above them. */
function canMoveUp(lower: Change, upper: Change, a: string[], b: string[]): boolean {
  if (removedBy(lower) && addedBy(lower)) return false;
  const keptInA = a.slice(upper.end + removedBy(lower), lower.end);
  return keptInA.every((item, index) => item === b[upper.newEnd + addedBy(lower) + index]);
}
