import type { Entry } from "../state/records.ts";
import type { Vault } from "../state/vault.ts";
import { lstat, modeOf } from "../system/disk.ts";
import { sha256 } from "../system/hash.ts";
import { libraries } from "../system/libraries.ts";
import { asText, splitLines, toBytes } from "../system/text.ts";
import type { Content, Contents } from "./contents.ts";
import type { Target } from "./targets.ts";

/** The side that changed, when at most one did or both agree. */
function pick<T>(mine: T, base: T, theirs: T): T | undefined {
  return mine === base || mine === theirs ? theirs : theirs === base ? mine : undefined;
}

/** Merges two edits of one text. Gives `undefined` when they overlap or are binary. */
async function mergeText(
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

/** The machine's file with the source's changes merged in, if that can be done cleanly. */
export async function mergeWithMachine(
  target: Target,
  content: Content,
  entry: Entry | undefined,
  { vault, contents }: { vault: Vault; contents: Contents },
): Promise<Content | undefined> {
  const info = lstat(target.path);
  if (entry?.kind !== "file" || !info?.isFile) return undefined;
  const mine = Deno.readFileSync(target.path);
  // A side that changed only its mode leaves nothing to merge, even in a binary file.
  let bytes = await sha256(mine) === entry.hash
    ? content.bytes
    : content.hash === entry.hash
    ? mine
    : undefined;
  if (!bytes) {
    const stored = vault.read(entry.base ?? entry.hash);
    const base = stored && entry.base
      ? await contents.reveal(target, stored).catch(() => undefined)
      : stored;
    if (base && await sha256(base) === entry.hash) {
      bytes = await mergeText(mine, base, content.bytes);
    }
  }
  const mode = content.concealed ? content.mode : pick(modeOf(info), entry.mode, content.mode);
  return bytes && mode !== undefined ? { bytes, mode, hash: await sha256(bytes) } : undefined;
}
