import { wantedShape } from "../files/compare.ts";
import type { Content } from "../files/contents.ts";
import type { Target } from "../files/targets.ts";
import type { Entry } from "../state/records.ts";
import { sameShape, type Shape } from "../state/shape.ts";
import type { Writer } from "../state/writer.ts";
import { readLink } from "../system/disk.ts";
import { sha256 } from "../system/hash.ts";
import { isAsReleased } from "./adopted.ts";
import type { Context } from "./context.ts";

/** The record for a target that has its source's content, with the merge base put away. */
export async function recordFor(
  { store, options }: Context,
  target: Target,
  content: Content | undefined,
): Promise<Entry> {
  const entry: Entry = Object.assign(wantedShape(target, content), {
    owner: `config:${target.config}`,
  });
  if (!content) return entry;
  const { bytes, concealed, secrets } = content;
  if (!options.readOnly) await store.vault.store(concealed ?? bytes);
  return { ...entry, source: target.source, base: concealed && await sha256(concealed), secrets };
}

/** A link that already leads to the sources holds nothing to back up. */
export function isStowsLink({ store, folders }: Context, path: string, place = path): boolean {
  const to = store.state.entries.has(path) ? undefined : readLink(place);
  return to !== undefined && folders.sources.leadsIntoConfigs(path, to);
}

interface DeployOptions {
  /** Goes to disk in place of the source's own content. */
  merged?: Content;
  seenAbsent?: boolean;
  adopting?: boolean;
}

/** Writes a target from its source. */
export async function deploy(
  context: Context,
  writer: Writer,
  target: Target,
  content?: Content,
  { merged = content, seenAbsent = false, adopting }: DeployOptions = {},
): Promise<void> {
  await writer.put(target.path, wantedShape(target, merged), {
    bytes: merged?.bytes,
    entry: await recordFor(context, target, content),
    disposable: !seenAbsent && isStowsLink(context, target.path),
    seenAbsent,
    adopting: adopting || await isAsReleased(context, target.path),
  });
}

/** Writes a target whose source has just been made from it. */
export async function deployAfresh(
  context: Context,
  writer: Writer,
  target: Target,
): Promise<void> {
  context.contents.forgetRenderings();
  const content = target.kind === "link" ? undefined : await context.contents.of(target);
  await deploy(context, writer, target, content, { adopting: true });
}

/** Puts a target on record that is right already. If it was never ours, `uninstall` leaves it. */
export async function takeOver(
  context: Context,
  target: Target,
  content: Content | undefined,
  actual: Shape,
  entry: Entry | undefined,
): Promise<void> {
  const owner = `config:${target.config}`;
  const isOnRecord = entry && sameShape(entry, actual) && entry.owner === owner &&
    entry.swappedFrom === undefined && (entry.source ?? target.source) === target.source;
  if (isOnRecord) return;
  const record = content ? await recordFor(context, target, content) : { ...actual, owner };
  const found = await isAsReleased(context, target.path) ? { ...actual, adopted: true } : actual;
  context.store.setEntry(target.path, { ...record, original: entry ? entry.original : found });
}
