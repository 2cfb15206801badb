// What a distribution's manager has installed on request.
import { rows } from "../../../managers/manager.ts";
import { captures, query } from "../../../managers/running.ts";
import { readText } from "../../../system/disk.ts";
import type { Machine } from "../../../system/machine.ts";
import { aptBaseSystem } from "./apt_base.ts";

/** Kernels, firmware, boot loaders and a distribution's own core belong to one machine. */
const OF_THIS_MACHINE = new RegExp(
  `^(${
    [
      "linux(-(image|headers|modules|generic|virtual|firmware|lts|zen|hardened)(-.*)?)?",
      "kernel(-(core|default|modules)(-.*)?)?",
      "(grub2?|shim|syslinux)(-.*)?",
      "efibootmgr",
      "firmware-.*",
      ".*-(firmware|ucode|microcode)",
      "base",
      "alpine-(base|baselayout|keys|release)",
      "apk-tools",
      "ubuntu-(minimal|standard)",
      "(fedora|opensuse)-release(-.*)?",
    ].join("|")
  })$`,
  "i",
);

const NOTHING_FOUND = { pacman: 1, zypper: 104 };

const names = (text: string): string[] => rows(text).map(([name]) => name);

/** With no lists pacman takes every package for a foreign one, and says so. */
async function fromPacman(machine: Machine, flags: string): Promise<string[]> {
  await query(machine, ["pacman", "-Slq"]);
  const isAnswer = (code: number) => code === 0 || code === NOTHING_FOUND.pacman;
  return names(await query(machine, ["pacman", flags], isAnswer));
}

/** None asks the network, or needs root. */
export const SYSTEM_QUERIES: Record<string, (machine: Machine) => Promise<string[]>> = {
  apt: async (machine) => names(await query(machine, ["apt-mark", "showmanual"])),
  async dnf(machine) {
    const program = machine.which("dnf") ? "dnf" : "dnf5";
    const words = ["repoquery", "--userinstalled", "--queryformat", "%{name}\n"];
    return names(await query(machine, [program, "-q", "--disablerepo=*", ...words]));
  },
  pacman: (machine) => fromPacman(machine, "-Qqen"),
  aur: (machine) => fromPacman(machine, "-Qqem"),
  async zypper(machine) {
    const argv = ["zypper", "-n", "--disable-repositories", "search", "-i", "-t", "package"];
    const isAnswer = (code: number) => code === 0 || code === NOTHING_FOUND.zypper;
    return captures(await query(machine, argv, isAnswer), /^i[+l] *\| (\S+)/gm);
  },
  // A name with `!` is kept out, and one with a dot stands for a group of the moment.
  apk: () => Promise.resolve(captures(readText("/etc/apk/world") ?? "", /(?<!\S)(\w[\w.+-]*)/g)),
};

export async function systemPackages(
  machine: Machine,
  manager: string,
): Promise<{ requested: string[]; base: string[] }> {
  const all = [...new Set(await SYSTEM_QUERIES[manager](machine))].sort();
  const known = manager === "apt" ? await aptBaseSystem(machine) : new Set();
  const isBase = (name: string) => known.has(name) || OF_THIS_MACHINE.test(name);
  return { requested: all.filter((name) => !isBase(name)), base: all.filter(isBase) };
}
