import { lineDistance } from "../files/line_diff.ts";
import type { Target } from "../files/targets.ts";
import { lstat, stat } from "../system/disk.ts";
import { committedVersions } from "../system/git.ts";
import { sha256 } from "../system/hash.ts";
import { asText, toBytes } from "../system/text.ts";
import type { Context } from "./context.ts";

// An application that saves by renaming swaps our link for a file. A link's record has no text to
// merge from, so the source as it was at the swap has to be worked out, the sooner the surer.

/** How many versions in a row may be no nearer before the search ends. */
const PATIENCE = 2;

/** The committed version other than today's that is nearest to a text, the older of two as near. */
async function nearestEarlier(
  { machine }: Context,
  source: string,
  { mine, today }: { mine: string; today: string },
): Promise<{ version?: string; distance: number }> {
  let best: { version?: string; distance: number } = { distance: Infinity };
  let misses = 0;
  for await (const version of committedVersions(machine, Deno.realPathSync(source))) {
    if (version === today) continue;
    const distance = await lineDistance(version, mine);
    if (distance <= best.distance && distance < Infinity) {
      [best, misses] = [{ version, distance }, 0];
    } else if (++misses === PATIENCE) break;
  }
  return best;
}

async function workOut(context: Context, target: Target): Promise<Uint8Array | undefined> {
  const [source, file] = [stat(target.source), lstat(target.path)];
  if (!source?.isFile || !file?.isFile) return undefined;
  const current = Deno.readFileSync(target.source);
  // A copy can bring an old mtime along, and the runtime gives ctime only in whole seconds.
  const changedAt = Math.max(
    ...[source.mtime, source.ctime].map((time) => time?.getTime() ?? Infinity),
  );
  const predatesFile = changedAt < ((file.birthtime ?? file.mtime)?.getTime() ?? 0);
  if (predatesFile && changedAt <= context.store.savedAt) return current;

  const [mine, today] = [Deno.readFileSync(target.path), current].map(asText);
  if (mine === undefined || today === undefined) return predatesFile ? current : undefined;
  const { version, distance } = await nearestEarlier(context, target.source, { mine, today });
  if (!predatesFile) return version === undefined ? undefined : toBytes(version);
  // Each save makes a new file. So one that is nearer to an earlier version may be older than it
  // seems, or may take the last change back on purpose, and only the user knows which.
  return distance < await lineDistance(today, mine) ? undefined : current;
}

/** The source that a swapped-in file was made from, if that can be known. */
export async function sourceAtSwap(
  context: Context,
  target: Target,
): Promise<Uint8Array | undefined> {
  const recorded = context.store.state.entries.get(target.path)?.swappedFrom;
  if (recorded === "") return undefined;
  // A read-only run has put nothing away.
  return (recorded && context.store.vault.read(recorded)) || await workOut(context, target);
}

/** Whether the record shows, or leaves open, that a swapped link's source has changed since. */
export async function hasMovedOnSinceSwap(
  { store }: Context,
  { path, source }: Target,
): Promise<boolean> {
  const entry = store.state.entries.get(path);
  if (entry?.swappedFrom === undefined) return false;
  return entry.swappedFrom !== await sha256(Deno.readFileSync(source));
}

/** Records it at first sight. With `asOfNow`, the file counts as an edit of today's source. */
export async function recordSwap(context: Context, target: Target, asOfNow = false): Promise<void> {
  const { store, options } = context;
  const entry = store.state.entries.get(target.path);
  if (entry?.kind !== "link" || entry.swappedFrom !== undefined) return;
  if (!lstat(target.path)?.isFile || !stat(target.source)?.isFile) return;
  const base = asOfNow ? Deno.readFileSync(target.source) : await workOut(context, target);
  if (base && !options.readOnly) await store.vault.store(base);
  store.setEntry(target.path, { ...entry, swappedFrom: base ? await sha256(base) : "" });
}
