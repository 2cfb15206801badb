import type { Machine } from "../system/machine.ts";
import { checked } from "../system/process.ts";
import { type Host, joinVersion, type Manager, type Request, rows } from "./manager.ts";
import { asRoot, CHECK_THE_NAME, query } from "./running.ts";

export const PACMAN_NAME = /^[\w@+][\w@.+-]*(=[\w.:+-]+)?$/;
const STALE_LISTS = /database file for .* does not exist|failed retrieving file/;

export const pacmanSpec = (request: Request): string => joinVersion(request, "=");

/** `pacman -T` honours provides, and exits 127 when it has names to print. */
export async function missingFromPacman<T extends Request>(
  machine: Machine,
  requests: T[],
): Promise<T[]> {
  const absent = (await query(
    machine,
    ["pacman", "-T", ...requests.map(pacmanSpec)],
    (code) => code === 0 || code === 127,
  )).split("\n");
  return requests.filter((request) => absent.includes(pacmanSpec(request)));
}

export function pacman({ machine }: Host): Manager {
  const run = (operation: string, names: string[]) =>
    asRoot(machine, ["pacman", operation, "--needed", "--noconfirm", ...names], {
      locked: /unable to lock database/,
    });
  return {
    name: "pacman",
    validName: PACMAN_NAME,
    isPresent: () => machine.which("pacman") !== undefined,

    async missing(requests) {
      const absent = await missingFromPacman(machine, requests);
      if (!absent.length) return absent;
      // -T knows no groups; one is there when all its members are.
      const members = async (operation: string) =>
        rows(
          await query(
            machine,
            ["pacman", operation, ...absent.map(({ name }) => name)],
            () => true,
          ),
        );
      const [offered, installed] = await Promise.all([members("-Sg"), members("-Qg")]);
      return absent.filter(({ name }) => {
        const group = offered.filter(([owner]) => owner === name);
        return !group.length ||
          group.some(([, member]) => !installed.some((row) => row[1] === member));
      });
    },

    async install(requests) {
      const names = requests.map(pacmanSpec);
      let result = await run("-S", names);
      // Arch does not support new lists without an upgrade, so a mere typo must not get here.
      if (result.code && STALE_LISTS.test(result.output)) result = await run("-Syu", names);
      checked(`pacman -S ${names.join(" ")}`, result, CHECK_THE_NAME);
    },
  };
}
