import type { Entry } from "../state/records.ts";
import { inspect, sameShape, type Shape } from "../state/shape.ts";
import { lstat, realPath } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import { identityAt, identityOf } from "../system/identity.ts";
import type { Content } from "./contents.ts";
import type { Target } from "./targets.ts";

export type FileState =
  | "unchanged"
  | "missing_system"
  | "out_of_sync"
  | "source_changed"
  | "system_changed"
  | "conflict"
  | "missing_source";

export const wantedShape = (target: Target, content: Content | undefined): Shape =>
  content
    ? { kind: "file", hash: content.hash, mode: content.mode }
    : { kind: "link", to: target.source };

/** Compares the source, the machine and what was last written. The target's folder is real. */
export async function compare(
  target: Target,
  wanted: Shape,
  entry: Entry | undefined,
): Promise<FileState> {
  const info = lstat(target.path);
  if (!info) return "missing_system";
  const real = realPath(target.path);
  if (real !== undefined && real === realPath(target.source)) {
    if (!info.isSymlink) {
      throw new Failure(`its source ${target.source} is a link to this very file`, {
        hint: "Put the file's content in the repository in place of that link.",
      });
    }
    if (wanted.kind === "link") return "unchanged";
    return "source_changed";
  }
  if (info.isFile && info.nlink === 1 && identityOf(info) === identityAt(target.source)) {
    throw new Failure(`it is its own source ${target.source}, under another name`, {
      hint: "Undo the mount that shows the repository there.",
    });
  }
  // A folder is never what a target wants, so its contents need no hashing.
  const actual: Shape = info.isDirectory ? { kind: "dir", mode: 0 } : await inspect(target.path);
  if (sameShape(actual, wanted)) return "unchanged";
  const isRecorded = entry && (entry.kind === "link" || (entry.kind === "file" && entry.hash));
  if (!isRecorded) {
    return entry?.kind === "dir" && info.isDirectory ? "source_changed" : "out_of_sync";
  }
  if (sameShape(actual, entry)) return "source_changed";
  // Where a link points is no edit of the source: the repository may just have moved.
  const sourceMovedOn = wanted.kind === "link" ? entry.kind !== "link" : !sameShape(wanted, entry);
  return sourceMovedOn ? "conflict" : "system_changed";
}
