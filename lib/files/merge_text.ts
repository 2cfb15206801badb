import { libraries } from "../system/libraries.ts";
import { asText, splitLines, toBytes } from "../system/text.ts";

/** The side that changed, when at most one did or both agree. */
export function pick<T>(mine: T, base: T, theirs: T): T | undefined {
  return mine === base || mine === theirs ? theirs : theirs === base ? mine : undefined;
}

/** Merges two edits of one text. Gives `undefined` when they overlap or are binary. */
export async function mergeText(
  ...versions: [mine: Uint8Array, base: Uint8Array, theirs: Uint8Array]
): Promise<Uint8Array | undefined> {
  const texts = versions.map(asText);
  if (texts.includes(undefined)) return undefined;
  const [mine, base, theirs] = (texts as string[]).map(splitLines);
  const { diff3Merge } = await libraries.diff3();
  const lines = diff3Merge(mine, base, theirs).flatMap(({ ok, conflict }) => {
    if (!conflict) return ok;
    // diff3 also stops at edits to neighbouring lines, which do not overlap.
    const { a, o, b } = conflict;
    return a.length === o.length && b.length === o.length
      ? o.map((line, index) => pick(a[index], line, b[index]))
      : undefined;
  });
  return lines.includes(undefined) ? undefined : toBytes(lines.join(""));
}
