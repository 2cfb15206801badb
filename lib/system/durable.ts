import { listNames, lstat, modeOf } from "./disk.ts";
import { hasCode } from "./errors.ts";
import { parentOf } from "./paths.ts";

export function writeAll(file: Deno.FsFile, bytes: Uint8Array): void {
  for (let written = 0; written < bytes.length;) written += file.writeSync(bytes.subarray(written));
}

/** Flushes a file, or a folder's list of names, to disk. */
export function flush(path: string): void {
  using file = Deno.openSync(path);
  try {
    file.syncSync();
  } catch (error) {
    // Some network and FUSE file systems cannot flush a folder.
    if (!hasCode(error, "EINVAL", "ENOTSUP", "EOPNOTSUPP")) throw error;
  }
}

/** Creates a file that is private until it is whole, and never writes through a link. */
export function writeNew(path: string, content: Uint8Array | string, mode: number): void {
  using file = Deno.openSync(path, { write: true, createNew: true, mode: 0o600 });
  writeAll(file, typeof content === "string" ? new TextEncoder().encode(content) : content);
  if (mode !== 0o600) Deno.chmodSync(path, mode);
  file.syncSync();
}

/** Builds something beside `path` and renames it into place, so it is whole or not there. */
export function buildThenRename(path: string, build: (temporary: string) => void): void {
  const temporary = temporaryBeside(path);
  removeTree(temporary);
  try {
    build(temporary);
    Deno.renameSync(temporary, path);
  } catch (error) {
    removeTree(temporary);
    throw error;
  }
}

export function writeAtomically(path: string, content: Uint8Array | string, mode: number): void {
  buildThenRename(path, (temporary) => writeNew(temporary, content, mode));
}

// Fixed names, so that the next run can clear what a killed run left.
export const temporaryBeside = (path: string): string => `${parentOf(path)}/.dotfiles-tmp`;
const discardedBeside = (path: string): string => `${parentOf(path)}/.dotfiles-old`;

export function clearLeftoversBeside(path: string): void {
  removeTree(temporaryBeside(path));
  removeTree(discardedBeside(path));
}

/** Removes a path and all below it, read-only folders too. Links are not followed. */
export function removeTree(path: string): void {
  const info = lstat(path);
  if (info?.isDirectory) {
    if ((modeOf(info) & 0o700) !== 0o700) Deno.chmodSync(path, 0o700);
    for (const name of listNames(path)) removeTree(`${path}/${name}`);
  }
  if (info) Deno.removeSync(path);
}

/** Copies with modes, times and, as root, owners. Sockets and pipes hold no data and are left. */
export function copyTree(from: string, to: string): void {
  const info = Deno.lstatSync(from);
  if (info.isSymlink) return Deno.symlinkSync(Deno.readLinkSync(from), to);
  if (info.isDirectory) {
    Deno.mkdirSync(to, { mode: 0o700 });
    for (const name of listNames(from)) copyTree(`${from}/${name}`, `${to}/${name}`);
  } else if (info.isFile) {
    Deno.copyFileSync(from, to);
  } else return;
  flush(to);
  if (Deno.uid() === 0) Deno.chownSync(to, info.uid, info.gid);
  Deno.chmodSync(to, modeOf(info));
  if (info.mtime) Deno.utimeSync(to, info.atime ?? info.mtime, info.mtime);
}

/** Moves a path, across file systems too. At every moment one of the two places is whole. */
export function moveTree(from: string, to: string): void {
  try {
    return Deno.renameSync(from, to);
  } catch (error) {
    // A read-only folder cannot be renamed to another parent, but it can be copied.
    if (!hasCode(error, "EXDEV", "EACCES")) throw error;
  }
  buildThenRename(to, (temporary) => copyTree(from, temporary));
  flush(parentOf(to));
  const discarded = discardedBeside(from);
  removeTree(discarded);
  Deno.renameSync(from, discarded);
  removeTree(discarded);
}
