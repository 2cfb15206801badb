import { compare, type FileState, wantedShape } from "../files/compare.ts";
import type { Content } from "../files/contents.ts";
import { NoIdentity } from "../files/age.ts";
import { mergeWithMachine } from "../files/merge.ts";
import type { Target } from "../files/targets.ts";
import type { Entry } from "../state/records.ts";
import { sameShape, type Shape } from "../state/shape.ts";
import type { Writer } from "../state/writer.ts";
import { readLink } from "../system/disk.ts";
import { sha256 } from "../system/hash.ts";
import { parentOf } from "../system/paths.ts";
import type { Context } from "./context.ts";
import { skippedStep, type Step, TRIAL } from "./step.ts";

const VERBS = { link: "link", copy: "copy", template: "render", encrypted: "decrypt" };

/** The record for a target that has its source's content, with the merge base put away. */
async function recordFor(
  { store, options }: Context,
  target: Target,
  content: Content | undefined,
): Promise<Entry> {
  const entry: Entry = Object.assign(wantedShape(target, content), {
    owner: `config:${target.config}`,
  });
  if (content && !options.readOnly) await store.vault.store(content.concealed ?? content.bytes);
  return content?.concealed ? { ...entry, base: await sha256(content.concealed) } : entry;
}

/** Writes a target from its source. `merged` goes to disk in place of the source's own content. */
async function deploy(
  context: Context,
  writer: Writer,
  target: Target,
  content?: Content,
  { merged = content, seenAbsent = false } = {},
): Promise<void> {
  const entry = await recordFor(context, target, content);
  // A link that already leads to the source holds nothing to back up.
  const isUnknown = !seenAbsent && !context.store.state.entries.has(target.path);
  const to = isUnknown ? readLink(target.path) : undefined;
  const disposable = to !== undefined && context.folders.leadsIntoConfigs(target.path, to);
  await writer.put(target.path, wantedShape(target, merged), {
    bytes: merged?.bytes,
    entry,
    disposable,
    seenAbsent,
  });
}

/** Writes a target whose source has just been written. */
export async function deployAfresh(
  context: Context,
  writer: Writer,
  target: Target,
): Promise<void> {
  const content = target.kind === "link" ? undefined : await context.contents.of(target);
  await deploy(context, writer, target, content);
}

/** The usual case, settled with one system call. */
export function isLinkedAlready({ store, folders }: Context, target: Target): boolean {
  const entry = store.state.entries.get(target.path);
  return target.kind === "link" && entry?.kind === "link" && entry.to === target.source &&
    entry.owner === `config:${target.config}` &&
    folders.isReal(parentOf(target.path)) && readLink(target.path) === target.source;
}

/** Compares one target three ways, and decides what apply does with it. */
export async function planFile(context: Context, target: Target): Promise<Step> {
  const { store, folders, machine, options, contents } = context;
  const { path } = target;
  const [name, subject] = [machine.show(path), `config:${target.config}`];
  if (machine.isOutsideTrial(path)) return skippedStep(name, TRIAL, subject);
  let content: Content | undefined;
  try {
    if (target.kind !== "link") content = await contents.of(target);
  } catch (error) {
    if (!(error instanceof NoIdentity)) throw error;
    context.note(`Encrypted files were skipped, as this machine has no age key. ${error.hint}`);
    return { ...skippedStep(name, "no age key", subject), file: { path } };
  }
  const wanted = wantedShape(target, content);
  const entry = store.state.entries.get(path);
  const standing = folders.standing(parentOf(path));
  const state: FileState = standing === "usable"
    ? await compare(target, wanted, entry)
    : "missing_system";
  const step = (status: Step["status"], detail?: string, apply?: Step["apply"]): Step => (
    { name, subject, state, status, detail, apply, file: { path, target, content } }
  );
  const write = (merged?: Content) => (writer: Writer) =>
    deploy(context, writer, target, content, { merged, seenAbsent: state === "missing_system" });

  if (state === "unchanged") {
    await takeOver(
      context,
      target,
      content,
      content ? wanted : { kind: "link", to: readLink(path) ?? "" },
      entry,
    );
    return step("unchanged");
  }
  const decision = options.decisions?.get(path);
  if (decision === "keep") {
    // From here on the machine's file counts as an edit of today's source.
    store.setEntry(path, {
      ...await recordFor(context, target, content),
      original: entry?.original,
    });
    return { ...step("kept", "kept, as you chose"), state: "system_changed" };
  }
  if (state !== "system_changed" && state !== "conflict") {
    return step(
      "pending",
      VERBS[target.kind] +
        (standing === "folded" ? ", in a real folder in place of Stow's folder link" : ""),
      write(),
    );
  }
  if (options.force || decision === "take") {
    return step("pending", "back up and overwrite", write());
  }
  if (state === "system_changed") return step("kept");
  const merged = content &&
    await mergeWithMachine(target, content, entry, { vault: store.vault, contents });
  return merged ? step("pending", "merge", write(merged)) : step("kept");
}

/** Puts a target on record that is right already. If it was never ours, `uninstall` leaves it. */
async function takeOver(
  context: Context,
  target: Target,
  content: Content | undefined,
  actual: Shape,
  entry: Entry | undefined,
): Promise<void> {
  const owner = `config:${target.config}`;
  if (entry && sameShape(entry, actual) && entry.owner === owner) return;
  const record = content ? await recordFor(context, target, content) : { ...actual, owner };
  context.store.setEntry(target.path, { ...record, original: entry ? entry.original : actual });
}
