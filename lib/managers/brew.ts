import { dirname } from "@std/path";
import { lstat, realPathSoFar, stat } from "../system/disk.ts";
import { checked } from "../system/process.ts";
import { nativeManagerName } from "./choose.ts";
import { type Bootstrap, type Host, joinVersion, type Manager } from "./manager.ts";
import { authorise, CHECK_THE_NAME, fromInstaller } from "./running.ts";

const QUIET = [
  "AUTO_UPDATE",
  "INSTALL_UPGRADE",
  "INSTALLED_DEPENDENTS_CHECK",
  "INSTALL_CLEANUP",
  "ENV_HINTS",
  "ASK",
];
const env = Object.fromEntries(QUIET.map((name) => [`HOMEBREW_NO_${name}`, "1"]));
const NOT_AS_ROOT = "Homebrew refuses root. Run as a user, or pass --user NAME.";
const TOOLS = ["curl", "file", "git"];
const PREREQUISITES = {
  apt: ["build-essential", "procps", ...TOOLS],
  dnf: ["gcc", "gcc-c++", "make", "procps-ng", ...TOOLS],
  pacman: ["base-devel", "procps-ng", ...TOOLS],
  zypper: ["gcc", "gcc-c++", "make", "procps", ...TOOLS],
};

function bootstrapOf(host: Host): Bootstrap {
  const { machine } = host;
  const installer = fromInstaller(host, {
    url: "https://raw.githubusercontent.com/Homebrew/install/HEAD/install.sh",
    variable: "DOTFILES_BREW_INSTALLER_URL",
    shell: "bash",
    env: { NONINTERACTIVE: "1" },
    hint: machine.isRoot ? NOT_AS_ROOT : undefined,
  });
  return {
    how: installer.how,
    async run() {
      const native = nativeManagerName(machine);
      if (native) await host.fromPackages(PREREQUISITES, native)?.run();
      // The installer never asks for a password. On Linux a prefix of one's own does instead.
      if (machine.platform.os === "macos") await authorise(machine, "the Homebrew installer");
      else if (
        !stat(machine.brewPrefix) && (await machine.run(["mkdir", "-p", machine.brewPrefix])).code
      ) {
        await machine.change([
          "install",
          "-d",
          "-o",
          `${Deno.uid()}`,
          "-g",
          `${Deno.gid()}`,
          realPathSoFar(machine.brewPrefix),
        ], { root: true });
      }
      await installer.run();
    },
  };
}

function homebrew(host: Host, kind: "formula" | "cask"): Manager {
  const { machine } = host;
  // brew needs a working folder that it can read.
  const options = { env, cwd: stat(machine.home) ? machine.home : "/" };
  return {
    name: "brew",
    validName: /^\w[\w.+-]*(\/[\w.-]+\/\w[\w.+-]*)?(@[\w.-]+)?$/,
    isPresent: () => machine.which("brew") !== undefined,
    bootstrap: bootstrapOf(host),
    refresh: async () => (await machine.attempt(["brew", "update", "--quiet"], options)).code === 0,

    async missing(requests) {
      const result = await machine.run(["brew", "list", `--${kind}`, "-1"], options);
      const listed = new Set(
        checked("brew list", result, machine.isRoot ? NOT_AS_ROOT : "Try `brew doctor`.").stdout
          .split("\n"),
      );
      // The list has neither aliases nor former names, but `opt` links them.
      const opt = `${dirname(dirname(machine.which("brew") ?? ""))}/opt`;
      return requests.filter((request) => {
        const name = joinVersion(request, "@").replace(/.*\//, "").toLowerCase();
        return !listed.has(name) &&
          !(kind === "formula" && lstat(`${opt}/${name}`)?.isSymlink && stat(`${opt}/${name}`));
      });
    },

    install(requests) {
      // A cask's own installer may ask for a password.
      if (kind === "cask") machine.observer.releaseTerminal();
      const flags = kind === "cask" ? ["--cask", "--adopt"] : ["--formula"];
      return machine.change([
        "brew",
        "install",
        ...flags,
        ...requests.map((request) => joinVersion(request, "@")),
      ], {
        ...options,
        hint: machine.isRoot
          ? NOT_AS_ROOT
          : `${CHECK_THE_NAME} A package from a tap needs its full name, user/tap/name.`,
      });
    },
  };
}

export const brew = (host: Host): Manager => homebrew(host, "formula");
export const cask = (host: Host): Manager => homebrew(host, "cask");
