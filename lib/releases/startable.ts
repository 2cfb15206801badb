import { basename } from "@std/path";
import type { Binary } from "../manifest/binaries.ts";
import { isExecutable } from "../system/disk.ts";
import type { Machine } from "../system/machine.ts";
import { plain } from "./asset_name.ts";
import { namesOf } from "./own_builds.ts";
import { isCompiled, readExecutable } from "./executable.ts";
import type { Host } from "./host.ts";
import { behindLauncher, familyOf, filesIn, type Tree } from "./launchers.ts";
import { type Obstacle, obstacleTo, obstacleToAll, tripsOnReturn } from "./obstacles.ts";

export const isOwnProgram = (binary: Binary, program: string): boolean =>
  namesOf(binary).map(plain).includes(plain(program));

/** What stops the program that a launcher script runs from its tree. */
async function obstacleBehind(
  binary: Binary,
  [program, path]: [string, string],
  tree: Tree,
  host: Host,
): Promise<Obstacle | undefined> {
  const own = [program, ...namesOf(binary)].map(familyOf);
  const families = behindLauncher(tree, path, own);
  // The program of the tool's name decides, and any others are its helpers.
  const main = own.find((family) => families.has(family));
  const results: (Obstacle | undefined)[] = [];
  for (const [family, files] of families) {
    if (main && family !== main) continue;
    const obstacle = await obstacleToAll(tree.root, files, host);
    // A script for every system may bring a helper for one of them.
    if (main || !obstacle?.isForeign) results.push(obstacle);
  }
  const found = results.find((each) => each?.isLoader) ??
    (results.every(Boolean) ? results[0] : undefined);
  return found && { ...found, program, reason: `runs ${found.program}, which ${found.reason}` };
}

/**
 * Checks programs, given by name with their paths, without running them. The obstacle is `fatal`
 * if it stops one that was asked for, or every compiled one; a stray helper's is not. With the
 * `root` of their tree, a launcher script answers for what it runs there.
 */
export async function checkPrograms(
  binary: Binary,
  programs: [string, string][],
  host: Host,
  root?: string,
): Promise<{ fatal?: Obstacle; obstacles: Obstacle[] }> {
  const obstacles: Obstacle[] = [];
  let tree: Tree | undefined;
  for (const [program, path] of programs) {
    const obstacle = await obstacleTo(path, host);
    if (obstacle) obstacles.push({ program, ...obstacle });
    else if (root && readExecutable(path)?.kind === "script") {
      tree ??= { root, files: filesIn(root) };
      const hidden = await obstacleBehind(binary, [program, path], tree, host);
      if (hidden) obstacles.push(hidden);
    }
  }
  const compiled = programs.filter(([, path]) => isCompiled(path));
  const stopped = (compiled.length ? compiled : programs).map(([name]) =>
    obstacles.find(({ program }) => program === name)
  );
  const fatal = obstacles.find(({ program }) => isOwnProgram(binary, program)) ??
    (stopped.every(Boolean) ? stopped[0] : undefined);
  return { fatal, obstacles };
}

/** The interpreter that a script asks for, if this machine lacks it. */
function missingInterpreter(machine: Machine, path: string): string | undefined {
  const header = readExecutable(path);
  if (header?.kind !== "script" || !header.interpreter.length) return undefined;
  if (tripsOnReturn(header.interpreter)) return undefined;
  const [first, ...args] = header.interpreter.map((word) => word.trim());
  if (!isExecutable(first)) return first;
  // Of env's options only -S is usual here, and the others may take a value.
  const command = args.find((word) => word !== "-S" && !word.includes("="));
  if (basename(first) !== "env" || !command || command.startsWith("-")) return undefined;
  const isThere = command.includes("/") ? isExecutable(command) : machine.which(command);
  return isThere ? undefined : command;
}

/** What the user should know of programs that were installed though they may not start. */
export function startNotes(
  machine: Machine,
  binary: Binary,
  programs: [string, string][],
  obstacles: Obstacle[],
): string[] {
  const scripts = programs.flatMap(([program, path]) => {
    const interpreter = missingInterpreter(machine, path);
    if (!interpreter) return [];
    return `${program} is a script for ${JSON.stringify(interpreter)}, which is not installed. ` +
      `List its package under binaries.${binary.name}.dependencies.`;
  });
  const helpers = obstacles.map(({ program, reason }) =>
    `${program}, which came with ${binary.name}, cannot start here: it ${reason}.`
  );
  return [...scripts, ...helpers];
}
