import { basename, resolve } from "@std/path";
import { readText } from "../system/disk.ts";
import {
  type Host,
  isPath,
  joinVersion,
  type Manager,
  onlyExact,
  satisfies,
  splitVersion,
} from "./manager.ts";
import { CHECK_THE_NAME, query } from "./running.ts";

/** npm's exit code when the prefix does not exist yet. */
const NO_PREFIX = 254;

export function npm(host: Host): Manager {
  const { machine } = host;
  // ~/.local needs no root. A prefix that the user has chosen is theirs to keep.
  const hasOwnPrefix = Deno.env.has("NPM_CONFIG_PREFIX") ||
    /^\s*prefix\s*=/m.test(readText(`${machine.home}/.npmrc`) ?? "");
  const common = [
    "-g",
    ...hasOwnPrefix ? [] : ["--prefix", `${machine.home}/.local`],
    "--no-update-notifier",
  ];

  function nameAtPath(path: string): string {
    const manifest = readText(resolve(host.dir, path, "package.json"));
    return manifest
      ? JSON.parse(manifest).name
      : basename(path).replace(/(-\d+\.\d+\.\d+.*)?\.(tgz|tar\.gz)$/, "");
  }
  return {
    name: "npm",
    validName: /^[\w@./]/,
    isPresent: () => machine.which("npm") !== undefined,
    bootstrap: host.fromPackages({
      apt: ["npm"],
      dnf: ["npm"],
      pacman: ["npm"],
      zypper: ["npm-default"],
      apk: ["npm"],
      brew: ["node"],
    }),

    async missing(requests) {
      const listing = await query(machine, [
        "npm",
        "ls",
        ...common,
        "--depth=0",
        "--json",
        "--logs-max=0",
      ], (code) => code < 2 || code === NO_PREFIX);
      const { dependencies = {} }: { dependencies?: Record<string, { version?: string }> } = JSON
        .parse(listing || "{}");
      return requests.filter((request) => {
        const { name, version } = isPath(request.name)
          ? { name: nameAtPath(request.name), version: undefined }
          : splitVersion(request, "@");
        return !satisfies(dependencies[name]?.version, onlyExact(version));
      });
    },

    install(requests) {
      const specs = requests.map((request) => joinVersion(request, "@"));
      return machine.change(["npm", "install", ...common, "--no-fund", "--no-audit", ...specs], {
        cwd: host.dir,
        shownAs: `npm install -g ${specs.join(" ")}`,
        hint: CHECK_THE_NAME,
      });
    },
  };
}
