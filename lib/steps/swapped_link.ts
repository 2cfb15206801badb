import { lineDistance } from "../files/line_diff.ts";
import type { Target } from "../files/targets.ts";
import { lstat, stat } from "../system/disk.ts";
import { committedVersions } from "../system/git.ts";
import { asText, toBytes } from "../system/text.ts";
import type { Context } from "./context.ts";

// An application that saves by renaming swaps our link for a file. A link's record has no text to
// merge from, so the source as it was at the swap has to be worked out, the sooner the surer.

async function nearest(text: string, versions: string[]): Promise<string | undefined> {
  let [best, least]: [string | undefined, number] = [undefined, Infinity];
  for (const version of versions) {
    const distance = await lineDistance(version, text);
    if (distance < least) [best, least] = [version, distance];
  }
  return best;
}

async function workOut(
  { machine, store }: Context,
  target: Target,
): Promise<Uint8Array | undefined> {
  const [source, file] = [stat(target.source), lstat(target.path)];
  if (!source?.isFile || !file?.isFile) return undefined;
  const current = Deno.readFileSync(target.source);
  // A copy can bring an old mtime along, and the runtime gives ctime only in whole seconds.
  const changedAt = Math.max(
    ...[source.mtime, source.ctime].map((time) => time?.getTime() ?? Infinity),
  );
  const predatesFile = changedAt < ((file.birthtime ?? file.mtime)?.getTime() ?? 0);
  if (predatesFile && changedAt <= store.savedAt) return current;

  // Each save makes a new file, so even a source that is older may have changed after the first.
  const [mine, today] = [Deno.readFileSync(target.path), current].map(asText);
  if (mine === undefined || today === undefined) return predatesFile ? current : undefined;
  const earlier = (await committedVersions(machine, Deno.realPathSync(target.source)))
    .filter((version) => version !== today);
  const base = await nearest(mine, predatesFile ? [today, ...earlier] : earlier);
  return base === undefined ? (predatesFile ? current : undefined) : toBytes(base);
}

/** The source that a swapped-in file was made from, if that can be known. */
export async function sourceAtSwap(
  context: Context,
  target: Target,
): Promise<Uint8Array | undefined> {
  const recorded = context.store.state.entries.get(target.path)?.swappedFrom;
  return recorded === undefined
    ? await workOut(context, target)
    : context.store.vault.read(recorded);
}

/** Records it at first sight. With `asOfNow`, the file counts as an edit of today's source. */
export async function recordSwap(context: Context, target: Target, asOfNow = false): Promise<void> {
  const { store, options } = context;
  const entry = store.state.entries.get(target.path);
  if (options.readOnly || entry?.kind !== "link" || entry.swappedFrom !== undefined) return;
  if (!lstat(target.path)?.isFile || !stat(target.source)?.isFile) return;
  const base = asOfNow ? Deno.readFileSync(target.source) : await workOut(context, target);
  store.setEntry(target.path, { ...entry, swappedFrom: base ? await store.vault.store(base) : "" });
}
