import {
  type Host,
  joinVersion,
  type Manager,
  onlyExact,
  rows,
  satisfies,
  splitVersion,
} from "./manager.ts";
import { CHECK_THE_NAME, fromInstaller, query } from "./running.ts";

export function cargo(host: Host): Manager {
  const { machine } = host;
  return {
    name: "cargo",
    validName: /^\w[\w-]*(@[\w.+^~=-]+)?$/,
    isPresent: () => machine.which("cargo") !== undefined,
    bootstrap: host.fromPackages({
      apt: ["cargo"],
      dnf: ["cargo"],
      pacman: ["rust"],
      zypper: ["cargo"],
      apk: ["cargo"],
      brew: ["rust"],
    }) ??
      fromInstaller(host, {
        url: "https://sh.rustup.rs",
        variable: "DOTFILES_RUSTUP_INSTALLER_URL",
        args: ["-y", "--no-modify-path"],
      }),

    async missing(requests) {
      const listed = rows(await query(machine, ["cargo", "install", "--list"])).filter(([name]) =>
        name
      );
      const versions = new Map(
        listed.map(([name, version = ""]) => [name, version.replace(/:$/, "")]),
      );
      return requests.filter((request) => {
        const { name, version } = splitVersion(request, "@");
        return !satisfies(versions.get(name), onlyExact(version));
      });
    },

    install(requests) {
      // cargo takes a partial version only as a requirement.
      const specs = requests.map((request) =>
        joinVersion(request, "@").replace(/@(\d+(\.\d+)?)$/, "@=$1")
      );
      return machine.change(["cargo", "install", "--locked", ...specs], { hint: CHECK_THE_NAME });
    },
  };
}
