import { listNames } from "../system/disk.ts";
import { checked } from "../system/process.ts";
import { type Host, type Manager, type Request, rows, satisfies, splitVersion } from "./manager.ts";
import { asRoot, CHECK_THE_NAME, query } from "./running.ts";

const FORMAT = "${Package}\t${Architecture}\t${db:Status-Status}\t${Provides}\t${Version}\n";
const env = {
  DEBIAN_FRONTEND: "noninteractive",
  NEEDRESTART_SUSPEND: "1",
  APT_LISTCHANGES_FRONTEND: "none",
};
// apt's own timeout covers dpkg's locks, but not those of the lists and archives.
const locked = /Could not get lock|Unable to lock/;
const KEEP_CONFIGS = ["--force-confdef", "--force-confold"];
const OPTIONS = [
  "DPkg::Lock::Timeout=300",
  "APT::Cmd::Pattern-Only=true",
  ...KEEP_CONFIGS.map((flag) => `Dpkg::Options::=${flag}`),
];

export function apt({ machine }: Host): Manager {
  let refreshed = false;
  async function refresh(): Promise<boolean> {
    if (refreshed) return false;
    refreshed = true;
    // One dead source fails the update, and the others may still have what is wanted.
    await asRoot(machine, ["apt-get", "update"], { env, locked });
    return true;
  }
  return {
    name: "apt",
    // A trailing hyphen would mean "remove".
    validName: /^[a-z0-9][a-z0-9+.-]*(?<!-)(:[a-z0-9]+)?(=[\w.:+~*-]*[\w*]|\/[a-z][a-z-]*[a-z])?$/,
    isPresent: () => machine.which("apt-get") !== undefined,
    refresh,

    async missing(requests) {
      const table = rows(await query(machine, ["dpkg-query", "-W", "-f", FORMAT]), "\t").filter((
        [, , status],
      ) => /^(installed|triggers-)/.test(status));
      const native = table.find(([name]) => name === "dpkg")?.[1];
      const versions = new Map<string, string>();
      for (const [name, arch, , provides = "", version = ""] of table) {
        for (const provided of provides.split(",").map((each) => each.trim().split(" ")[0])) {
          if (!versions.has(provided)) versions.set(provided, "");
        }
        versions.set(`${name}:${arch}`, version);
        if (!native || arch === native || arch === "all") versions.set(name, version);
      }
      return requests.filter((request) => {
        const { name, version } = splitVersion(request, "=");
        return !satisfies(versions.get(name.split("/")[0]), version);
      });
    },

    async install(requests) {
      if (!listNames("/var/lib/apt/lists").some((name) => name.includes("_Packages"))) {
        await refresh();
      }
      const names = requests.map((request: Request) => {
        const { name, version } = splitVersion(request, "=");
        return version ? `${name}=${version.replace(/\*?$/, "*")}` : name;
      });
      const pinned = names.some((name) => name.includes("=")) ? ["--allow-downgrades"] : [];
      const argv = [
        "apt-get",
        "install",
        "-y",
        "--no-remove",
        ...pinned,
        ...OPTIONS.flatMap((option) => ["-o", option]),
        ...names,
      ];
      const shownAs = `apt-get install ${names.join(" ")}`;
      let result = await asRoot(machine, argv, { env, locked, shownAs });
      if (result.code && result.output.includes("dpkg was interrupted")) {
        await asRoot(machine, ["dpkg", ...KEEP_CONFIGS, "--configure", "-a"], { env });
        result = await asRoot(machine, argv, { env, locked, shownAs });
      }
      checked(shownAs, result, CHECK_THE_NAME);
    },
  };
}
