import type { Entry } from "../state/records.ts";
import type { Vault } from "../state/vault.ts";
import { lstat, modeOf } from "../system/disk.ts";
import { sha256 } from "../system/hash.ts";
import type { Content, Contents } from "./contents.ts";
import { mergeText, pick } from "./merge_text.ts";
import type { Target } from "./targets.ts";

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
