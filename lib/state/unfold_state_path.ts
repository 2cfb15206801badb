import { listNames, realPath } from "../system/disk.ts";
import { removeTree, temporaryBeside } from "../system/durable.ts";
import type { Machine } from "../system/machine.ts";
import type { Folders } from "./folders.ts";

/**
 * Stow may have folded `~/.local`, which would put our state inside the repository. There is no
 * journal yet, so each such link becomes a folder of links to the same things: nothing is lost.
 */
export function unfoldStatePath(machine: Machine, folders: Folders): string[] {
  const notes: string[] = [];
  let path = "";
  for (const part of machine.stateDir.split("/").slice(1)) {
    path += `/${part}`;
    if (folders.standing(path) !== "folded") continue;
    const source = realPath(path);
    const temporary = temporaryBeside(path);
    removeTree(temporary);
    Deno.mkdirSync(temporary, { mode: 0o755 });
    for (const name of source ? listNames(source) : []) {
      Deno.symlinkSync(`${source}/${name}`, `${temporary}/${name}`);
    }
    Deno.removeSync(path);
    Deno.renameSync(temporary, path);
    notes.push(
      `${
        machine.show(path)
      } was a link into the repository. It is now a folder of links, so that state stays out of the repository.`,
    );
  }
  return notes;
}
