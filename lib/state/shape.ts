import { linkText, listNames, lstat, modeOf } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import { sha256OfFile, sha256OfTree } from "../system/hash.ts";

/** What stands at a path. `dir` is an empty folder; `tree` is a folder with its contents. */
export type Shape =
  | { kind: "absent" }
  | { kind: "link"; to: string }
  | { kind: "file"; hash: string; mode: number }
  | { kind: "dir"; mode: number }
  | { kind: "tree"; hash: string };

/** A shape that can be put back. Its bytes are at `backup`, or else in the object store. */
export type Saved = Shape & {
  backup?: string;
  /** `add` took it into the repository, where it lives on. This copy is only its first day's. */
  adopted?: boolean;
};

export const ABSENT: Shape = { kind: "absent" };

export const isFolder = ({ kind }: Shape): boolean => kind === "dir" || kind === "tree";

export function sameShape(a: Shape, b: Shape): boolean {
  if (a.kind === "link") return b.kind === "link" && a.to === b.to;
  if (a.kind === "file") return b.kind === "file" && a.hash === b.hash && a.mode === b.mode;
  if (a.kind === "tree") return b.kind === "tree" && a.hash === b.hash;
  return a.kind === b.kind;
}

export async function inspect(path: string): Promise<Shape> {
  const info = lstat(path);
  if (!info) return ABSENT;
  if (info.isSymlink) return { kind: "link", to: linkText(path) };
  if (info.isFile) {
    return { kind: "file", hash: await sha256OfFile(path, info.size), mode: modeOf(info) };
  }
  if (!info.isDirectory) {
    throw new Failure(`${path} is a socket, pipe or device, which cannot be backed up`, {
      hint: "Move it away, then run again.",
    });
  }
  return listNames(path).length
    ? { kind: "tree", hash: await sha256OfTree(path) }
    : { kind: "dir", mode: modeOf(info) };
}

/** Whether a path has a shape. It reads no more than it must. */
export async function holds(path: string, shape: Shape): Promise<boolean> {
  const info = lstat(path);
  if (!info) return shape.kind === "absent";
  if (shape.kind === "dir") return info.isDirectory && !listNames(path).length;
  const kind = info.isSymlink ? "link" : info.isFile ? "file" : info.isDirectory ? "tree" : "other";
  return kind === shape.kind && sameShape(await inspect(path), shape);
}
