import { isExecutable, readText, realPath } from "./disk.ts";
import type { Machine } from "./machine.ts";
import { isWithin } from "./paths.ts";

export const SHELLS_FILE = "/etc/shells";

export const listedShells = (): string[] =>
  readText(SHELLS_FILE)?.split("\n").map((line) => line.trim()) ?? [];

/** The path of a shell, given by name or path. One that the system lists comes first. */
export function findShell(machine: Machine, shell: string): string | undefined {
  if (shell.includes("/")) return isExecutable(shell) ? shell : undefined;
  const found = machine.which(shell);
  const listed = listedShells().filter((path) => path.endsWith(`/${shell}`) && isExecutable(path));
  // One in the home is the last choice: losing it would lock the user out.
  if (!found || (listed.length && isWithin(found, machine.home))) return listed[0];
  return listed.includes(found)
    ? found
    : listed.find((path) => realPath(path) === realPath(found)) ?? found;
}
