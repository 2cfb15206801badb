import { basename } from "@std/path";
import type { Binary } from "../manifest/binaries.ts";
import { isExecutable } from "../system/disk.ts";
import type { Machine } from "../system/machine.ts";
import type { Platform } from "../system/platform.ts";
import { plain } from "./asset_name.ts";
import { namesOf } from "./own_builds.ts";
import { readExecutable } from "./executable.ts";
import type { Host } from "./host.ts";

/** Why a program cannot start. */
export interface Obstacle {
  program: string;
  reason: string;
  /** Whether installing a C library would mend it. */
  isLoader?: boolean;
  remedy?: string;
}

/** The 32-bit processor whose programs a Linux kernel also runs. */
const NARROW = { amd64: "386", arm64: "arm" };

const SHELL = /^(ba|da|k|z)?sh$/;

async function runsOneOf(host: Host, processors: string[]): Promise<boolean> {
  const { os, arch } = host.platform;
  if (processors.includes(arch) || (os === "linux" && processors.includes(NARROW[arch]))) {
    return true;
  }
  const other: Platform["arch"] = arch === "amd64" ? "arm64" : "amd64";
  return processors.includes(other) && await host.emulates(other);
}

/** Whether the CR of a CRLF stops a script. Some interpreters overlook one after their options. */
function tripsOnReturn(interpreter: string[]): boolean {
  if (!interpreter.at(-1)?.endsWith("\r")) return false;
  const [first, second] = interpreter;
  const isInName = !second || (basename(first) === "env" && !second.startsWith("-S"));
  return isInName || interpreter.some((word) => SHELL.test(basename(word.trim())));
}

async function obstacleTo(
  path: string,
  host: Host,
): Promise<Omit<Obstacle, "program"> | undefined> {
  const header = readExecutable(path);
  if (header?.kind === "damaged") return { reason: "is cut short or damaged" };
  if (header?.kind === "script" && tripsOnReturn(header.interpreter)) {
    return {
      reason: "is a script with Windows line endings (CRLF)",
      remedy: `An "install-script" can take them out with \`tr -d '\\r'\`.`,
    };
  }
  if (header?.kind !== "compiled") return undefined;
  const { os, processors, loader } = header;
  const reason = `is built for ${os}-${processors.join(" and ")}`;
  if (os !== host.platform.os) return { reason };
  if (!await runsOneOf(host, processors)) {
    const needsRosetta = os === "macos" && processors.includes("amd64");
    const remedy = "Install Rosetta with `softwareupdate --install-rosetta`.";
    return needsRosetta ? { reason, remedy } : { reason };
  }
  if (loader === undefined || host.hasLoader(loader)) return undefined;
  return {
    reason: `needs the loader ${loader}, which is missing`,
    isLoader: true,
    remedy: 'List the package that has this loader under "dependencies".',
  };
}

export const isOwnProgram = (binary: Binary, program: string): boolean =>
  namesOf(binary).map(plain).includes(plain(program));

/**
 * Checks programs, given by name with their paths, without running them. The obstacle is `fatal`
 * if it stops one that was asked for, or every compiled one; a stray helper's is not.
 */
export async function checkPrograms(
  binary: Binary,
  programs: [string, string][],
  host: Host,
): Promise<{ fatal?: Obstacle; obstacles: Obstacle[] }> {
  const obstacles: Obstacle[] = [];
  for (const [program, path] of programs) {
    const obstacle = await obstacleTo(path, host);
    if (obstacle) obstacles.push({ program, ...obstacle });
  }
  const compiled = programs.filter(([, path]) =>
    (readExecutable(path)?.kind ?? "script") !== "script"
  );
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
