import { hasCode } from "./errors.ts";
import { parentOf } from "./paths.ts";

/** Runs a read, and gives `undefined` when there is nothing at the path. */
export function unlessMissing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (hasCode(error, "ENOENT", "ENOTDIR", "ELOOP")) return undefined;
    throw error;
  }
}

export const lstat = (path: string): Deno.FileInfo | undefined =>
  unlessMissing(() => Deno.lstatSync(path));

export const stat = (path: string): Deno.FileInfo | undefined =>
  unlessMissing(() => Deno.statSync(path));

export const realPath = (path: string): string | undefined =>
  unlessMissing(() => Deno.realPathSync(path));

export const readText = (path: string): string | undefined =>
  unlessMissing(() => Deno.readTextFileSync(path));

export const readBytes = (path: string): Uint8Array | undefined =>
  unlessMissing(() => Deno.readFileSync(path));

export const modeOf = (info: Deno.FileInfo): number => (info.mode ?? 0) & 0o7777;

/** The sorted names in a folder; none when it is missing. */
export function listNames(folder: string): string[] {
  return unlessMissing(() => Array.from(Deno.readDirSync(folder), ({ name }) => name).sort()) ?? [];
}

/** Where a link points, or `undefined` for anything else. */
export function readLink(path: string): string | undefined {
  try {
    return Deno.readLinkSync(path);
  } catch {
    return undefined;
  }
}

/** Resolves the links in as much of the path as exists. */
export function realPathSoFar(path: string): string {
  const real = realPath(path);
  if (real !== undefined) return real;
  const parent = realPathSoFar(parentOf(path));
  return (parent === "/" ? "" : parent) + path.slice(path.lastIndexOf("/"));
}

/** Where a path really is, without following a link at the path itself. */
export const realLocation = (path: string): string =>
  realPathSoFar(parentOf(path)) + path.slice(path.lastIndexOf("/"));

export function isExecutable(path: string): boolean {
  try {
    const info = Deno.statSync(path);
    return info.isFile && (modeOf(info) & 0o111) !== 0;
  } catch {
    return false;
  }
}
