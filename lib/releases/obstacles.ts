import { basename } from "@std/path";
import type { Platform } from "../system/platform.ts";
import { readExecutable } from "./executable.ts";
import type { Host } from "./host.ts";

/** Why a program cannot start. */
export interface Obstacle {
  program: string;
  reason: string;
  /** Whether installing a C library would mend it. */
  isLoader?: boolean;
  /** Whether it is built for another system. */
  isForeign?: boolean;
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
export function tripsOnReturn(interpreter: string[]): boolean {
  if (!interpreter.at(-1)?.endsWith("\r")) return false;
  const [first, second] = interpreter;
  const isInName = !second || (basename(first) === "env" && !second.startsWith("-S"));
  return isInName || interpreter.some((word) => SHELL.test(basename(word.trim())));
}

export async function obstacleTo(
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
  if (os !== host.platform.os) return { reason, isForeign: true };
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

/** What stops all the builds of a program. One for this platform tells the most. */
export async function obstacleToAll(
  root: string,
  files: string[],
  host: Host,
): Promise<Obstacle | undefined> {
  const obstacles: Obstacle[] = [];
  for (const file of files) {
    const obstacle = await obstacleTo(`${root}/${file}`, host);
    if (!obstacle) return undefined;
    obstacles.push({ program: file, ...obstacle });
  }
  return obstacles.find(({ isLoader }) => isLoader) ??
    obstacles.find(({ isForeign }) => !isForeign) ?? obstacles[0];
}
