/** Whether `path` is `folder` or lies below it. Both are absolute and normalised. */
export function isWithin(path: string, folder: string): boolean {
  return path.startsWith(folder) &&
    (path.length === folder.length || path[folder.length] === "/" || folder === "/");
}

/** `dirname` for absolute, normalised paths, cheap enough to call for every file. */
export function parentOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/")) || "/";
}

/** The folders that an absolute path lies in, the nearest first, without the root. */
export function* ancestorsOf(path: string): Generator<string> {
  for (let above = parentOf(path); above !== "/"; above = parentOf(above)) yield above;
}

export function withTilde(path: string, home: string): string {
  return home !== "/" && isWithin(path, home) ? "~" + path.slice(home.length) : path;
}

export function expandTilde(path: string, home: string): string {
  return path === "~" || path.startsWith("~/") ? home + path.slice(1) : path;
}

/** Whether a path is one of some others, or lies below one. */
export const isWithinAny = (path: string, others: { has(path: string): boolean }): boolean =>
  others.has(path) || ancestorsOf(path).some((folder) => others.has(folder));
