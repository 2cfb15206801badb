import { relative } from "@std/path";
import { isForgotten, readForgotten } from "../files/forgotten.ts";
import { type FileBytes, lastVersion } from "../repository/git/objects.ts";
import type { Entry } from "../state/records.ts";
import type { Shape } from "../state/shape.ts";
import { isDeadLink, lstat, modeOf, readLink, realPath, stat } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import { sha256 } from "../system/hash.ts";
import { filesInHistory, planLettingFolderGo } from "./release_folder.ts";
import type { Session } from "./session.ts";
import type { Step } from "./step.ts";

// Letting a file go while it stays in the home, as `forget` asks.

export const sourceOfEntry = (entry: Entry): string | undefined =>
  entry.kind === "link" ? entry.to : entry.source;

export function readFileBytes(path: string): FileBytes | undefined {
  const info = stat(path);
  return info?.isFile ? { bytes: Deno.readFileSync(path), mode: modeOf(info) & 0o755 } : undefined;
}

export const shapeOfBytes = async ({ bytes, mode }: FileBytes): Promise<Shape> => ({
  kind: "file",
  hash: await sha256(bytes),
  mode,
});

/** Stops managing a path. A link of ours becomes a file with `content`; anything else stays as it is. */
export async function planLettingGo(
  { machine }: Session,
  path: string,
  entry: Entry,
  content: FileBytes | undefined,
): Promise<Step> {
  const step = {
    name: machine.show(path),
    subject: entry.owner,
    status: "pending",
    file: { path },
  } as const;
  const isOurLink = entry.kind === "link" && !entry.isFixed && readLink(path) === entry.to;
  if (!isOurLink) {
    return { ...step, detail: "forget; it stays as it is", apply: (writer) => writer.disown(path) };
  }
  // A source that is itself a link keeps leading where it does.
  const leadsTo = readLink(entry.to) && realPath(entry.to);
  const after = leadsTo
    ? { kind: "link", to: leadsTo } as const
    : content && await shapeOfBytes(content);
  if (!after) {
    throw new Failure("it was forgotten, and git no longer has its text", {
      hint: "Put a file in place of the dead link, or remove the link.",
    });
  }
  return {
    ...step,
    detail: "forget; a real file stays",
    writes: [{ path, after }],
    async apply(writer) {
      if (content) await writer.store.keepObject(content.bytes);
      await writer.put(path, after, { bytes: content?.bytes });
    },
  };
}

/** The step for a path whose source another machine has forgotten, if that is why it is gone. */
export async function planIfForgotten(
  session: Session & { manifest: { dir: string } },
  path: string,
  entry: Entry,
): Promise<Step | undefined> {
  const { machine, manifest: { dir } } = session;
  const list = readForgotten(dir);
  const source = relative(dir, sourceOfEntry(entry) ?? dir);
  const isWholeConfig = list.some((each) =>
    each.split("/").slice(2).join("/") === entry.owner.name && !lstat(`${dir}/${each}`)
  );
  const isListed = isWholeConfig || (isForgotten(list, source) && !lstat(`${dir}/${source}`));
  const mayBeFolder = entry.kind === "link" && !entry.isFixed && readLink(path) === entry.to &&
    (isListed || list.some((each) => each.startsWith(`${source}/`)));
  const files = mayBeFolder &&
    await filesInHistory(machine, dir, source, (each) => isForgotten(list, each));
  if (files && files.size) return planLettingFolderGo(session, path, entry, files);
  if (!isListed || !lstat(path)) return undefined;
  const content = isDeadLink(path) ? await lastVersion(machine, dir, source) : undefined;
  return await planLettingGo(session, path, entry, content);
}
