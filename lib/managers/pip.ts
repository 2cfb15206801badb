import { basename, resolve } from "@std/path";
import { listNames } from "../system/disk.ts";
import {
  type Host,
  isPath,
  joinVersion,
  type Manager,
  onlyExact,
  type Request,
  rows,
  satisfies,
  splitVersion,
} from "./manager.ts";
import { CHECK_THE_NAME, fromInstaller, query } from "./running.ts";

interface PipxList {
  venvs?: Record<
    string,
    { metadata?: { main_package?: { package_version?: string; package_or_url?: string } } }
  >;
}

const normalised = (name: string) => name.toLowerCase().replace(/[-_.]+/g, "-");

/** The project's name in a requirement, a wheel's file name or a URL. */
function projectOf(name: string): string {
  const file = /^[\w.-]+(\[.*\])?\s*@/.test(name) || !name.includes("/")
    ? name
    : basename(name).replace(/-\d.*|\.git\b.*/, "");
  return normalised(file.match(/^[\w.-]+/)?.[0] ?? file);
}

/** Python applications, each in its own environment, so that PEP 668 holds. */
export function pip(host: Host): Manager {
  const { machine } = host;
  // Whoever has applications in pipx stays with it, or both would claim the same programs.
  const pipxInUse = () =>
    [".local/pipx", ".local/share/pipx", "Library/Application Support/pipx"].some((dir) =>
      listNames(`${machine.home}/${dir}/venvs`).length
    );
  const tool = () =>
    (pipxInUse() ? ["pipx", "uv"] : ["uv", "pipx"]).find((name) => machine.which(name));
  const spec = (request: Request) =>
    isPath(request.name) ? resolve(host.dir, request.name) : joinVersion(request, "==");

  async function installed(): Promise<Map<string, string>> {
    if (tool() === "uv") {
      return new Map(
        rows(await query(machine, ["uv", "tool", "list"])).filter(([name]) => name !== "-").map((
          [name, version = ""],
        ) => [normalised(name), version]),
      );
    }
    // pipx exits 1 when one environment is broken, and still lists the rest.
    const { venvs = {} }: PipxList = JSON.parse(
      await query(machine, ["pipx", "list", "--json"], (code) => code < 2) || "{}",
    );
    return new Map(
      Object.entries(venvs).flatMap(([name, { metadata }]) =>
        [normalised(name), metadata?.main_package?.package_or_url ?? ""].map((key) =>
          [key, metadata?.main_package?.package_version ?? ""] as const
        )
      ),
    );
  }
  return {
    name: "pip",
    validName: /^[\w./]/,
    isPresent: () => tool() !== undefined,
    bootstrap: host.fromPackages({
      apt: ["pipx"],
      dnf: ["pipx"],
      pacman: ["uv"],
      zypper: ["python3-pipx"],
      apk: ["pipx"],
      brew: ["uv"],
    }) ??
      fromInstaller(host, {
        url: "https://astral.sh/uv/install.sh",
        variable: "DOTFILES_UV_INSTALLER_URL",
        env: { INSTALLER_NO_MODIFY_PATH: "1", UV_NO_MODIFY_PATH: "1" },
      }),

    async missing(requests) {
      const versions = await installed();
      return requests.filter((request) => {
        const { name, version } = splitVersion(request, "==");
        return !satisfies(
          versions.get(spec(request)) ?? versions.get(projectOf(name)),
          onlyExact(version),
        );
      });
    },

    async install(requests) {
      // Both take one application at a time. pipx changes a version only when forced.
      for (const request of requests) {
        const pinned = spec(request).includes("==");
        const command = tool() === "uv"
          ? ["uv", "tool", "install"]
          : ["pipx", "install", ...pinned ? ["--force"] : []];
        await machine.change([...command, spec(request)], { hint: CHECK_THE_NAME });
      }
    },
  };
}
