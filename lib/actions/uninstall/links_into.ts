import { resolve } from "@std/path";
import type { Saved } from "../../state/shape.ts";
import { readLink, realLocation, realPathSoFar } from "../../system/disk.ts";
import type { Machine } from "../../system/machine.ts";
import { isWithin, parentOf } from "../../system/paths.ts";

/** What the uninstall knows of the home. */
export interface HomeAfter {
  /** The paths that were managed. They may lie outside the home, or behind a linked folder. */
  managed: string[];
  /** In a dry run, what would stand at a real path in the place of what is there. */
  planned: Map<string, Saved>;
}

function leadsInto(dir: string, link: string, to: string): boolean {
  const target = resolve(parentOf(link), to);
  try {
    // The repository may only be a stop on its way, as a source can be a link itself.
    return [realLocation(target), realPathSoFar(target)].some((path) => isWithin(path, dir));
  } catch {
    return isWithin(target, dir);
  }
}

/** The links anywhere in the home that lead into a folder, and the folders that cannot be read. */
export function linksInto(
  machine: Machine,
  dir: string,
  { managed, planned }: HomeAfter,
): { links: string[]; unread: string[] } {
  const candidates = new Set([...managed.map(realLocation), ...planned.keys()]);
  const unread: string[] = [];
  // The state's backups hold links that were displaced, which nothing follows.
  const passedOver = [dir, realPathSoFar(machine.stateDir), "/proc", "/sys"];
  const folders = [realPathSoFar(machine.home)];
  for (let folder; (folder = folders.pop()) !== undefined;) {
    if (passedOver.includes(folder) || planned.has(folder)) continue;
    try {
      for (const { name, isDirectory, isSymlink } of Deno.readDirSync(folder)) {
        const path = `${folder === "/" ? "" : folder}/${name}`;
        if (isDirectory) folders.push(path);
        else if (isSymlink) candidates.add(path);
      }
    } catch {
      unread.push(folder);
    }
  }
  const links = [...candidates].filter((path) => {
    const after = planned.get(path);
    const to = after ? after.kind === "link" && after.to : readLink(path);
    return to && !isWithin(path, dir) && leadsInto(dir, path, to);
  });
  return { links: links.sort(), unread };
}
