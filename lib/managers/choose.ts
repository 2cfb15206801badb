import { SYSTEM_MANAGERS, type SystemManager, yieldsToOwn } from "../manifest/kinds.ts";
import type { Manifest } from "../manifest/manifest.ts";
import type { PackageEntry } from "../manifest/packages.ts";
import { readText } from "../system/disk.ts";
import type { Machine } from "../system/machine.ts";

const PROGRAMS: Record<string, string[]> = {
  apt: ["apt-get"],
  dnf: ["dnf", "dnf5"],
  pacman: ["pacman"],
  aur: ["pacman"],
  zypper: ["zypper"],
  apk: ["apk"],
};
const FAMILIES: Record<string, SystemManager> = {
  debian: "apt",
  fedora: "dnf",
  rhel: "dnf",
  arch: "pacman",
  suse: "zypper",
  opensuse: "zypper",
  alpine: "apk",
};

/** Every package asks, and a search of PATH is slow, so each machine is searched once. */
const present = new WeakMap<Machine, Map<string, boolean>>();

function has(machine: Machine, manager: string): boolean {
  const known = present.get(machine) ?? new Map<string, boolean>();
  if (!known.has(manager)) {
    const isThere = PROGRAMS[manager].some((program) => machine.which(program));
    present.set(machine, known.set(manager, isThere));
  }
  return known.get(manager) === true;
}

/** Homebrew can be installed; a distribution's manager is there or not. */
export const isUsable = (machine: Machine, manager: string): boolean =>
  manager === "brew" || has(machine, manager);

/** The distribution's own manager. A Debian can have dnf installed, so os-release breaks ties. */
export function nativeManagerName(machine: Machine): SystemManager | undefined {
  if (machine.platform.os === "macos") return undefined;
  const found = SYSTEM_MANAGERS.filter((name) => name !== "brew" && has(machine, name));
  if (found.length < 2) return found[0];
  const families =
    readText("/etc/os-release")?.match(/^ID(_LIKE)?=.*/gm)?.join(" ").match(/[a-z]+/g) ?? [];
  return families.map((family) => FAMILIES[family]).find((name) => found.includes(name)) ??
    found[0];
}

/** The manager for `package` and `formula`. */
export function systemManagerName(
  machine: Machine,
  stated: SystemManager | undefined,
): SystemManager {
  return stated ?? nativeManagerName(machine) ??
    (machine.platform.os === "macos" || machine.which("brew") ? "brew" : "apt");
}

/** The manager that installs an entry, or none when the entry is not for this machine. */
export function managerNameFor(
  entry: PackageEntry,
  machine: Machine,
  { environment, manifest }: {
    environment: { packageManager?: SystemManager };
    manifest: Manifest;
  },
): string | undefined {
  const { kind } = entry;
  if (entry.isRuledOut) return undefined;
  if (Object.hasOwn(PROGRAMS, kind)) return has(machine, kind) ? kind : undefined;
  if (yieldsToOwn(kind, manifest.data.managers)) return kind;
  if (kind === "mas") return machine.platform.os === "macos" ? kind : undefined;
  if (kind === "flatpak") return machine.platform.os === "linux" ? kind : undefined;
  if (!["package", "formula", "cask", "tap"].includes(kind)) return kind;
  const system = systemManagerName(machine, environment.packageManager);
  if (kind === "cask" || kind === "tap") {
    return system === "brew" || machine.platform.os === "macos" ? kind : undefined;
  }
  return /^false$/i.test(entry[system] ?? "") ? undefined : system;
}
