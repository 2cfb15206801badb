import { checked } from "../system/process.ts";
import {
  type Host,
  joinVersion,
  type Manager,
  onlyExact,
  type Request,
  satisfies,
} from "./manager.ts";
import { CHECK_THE_NAME, fromInstaller } from "./running.ts";

type Listing = Record<string, { version: string; active?: boolean }[]>;

/** The @ of an npm scope, as in npm:@scope/tool, starts no version. */
function toolOf(request: Request): Request {
  const [, name, version = request.version] = request.name.match(/^(.*?)(?:(?<!:)@(.*))?$/) ?? [];
  return { name, version };
}

export function mise(host: Host): Manager {
  const { machine } = host;
  // In the home, so that no project's own config decides what is active.
  const options = { env: { MISE_YES: "1" }, cwd: machine.home };
  return {
    name: "mise",
    validName: /^\w[\w.:/@+-]*$/,
    isPresent: () => machine.which("mise") !== undefined,
    bootstrap: host.fromPackages({ pacman: ["mise"], apk: ["mise"], brew: ["mise"] }) ??
      fromInstaller(host, { url: "https://mise.run", variable: "DOTFILES_MISE_INSTALLER_URL" }),

    async missing(requests) {
      const result = await machine.run(["mise", "ls", "--installed", "--json"], options);
      const tools: Listing = JSON.parse(
        checked("mise ls", result, "Try `mise doctor`.").stdout || "{}",
      );
      // A version that is installed but not in use is not on PATH.
      const unmet = requests.map(toolOf).filter(({ name, version }) =>
        !tools[name]?.some((each) =>
          each.active !== false && satisfies(each.version, onlyExact(version))
        )
      );
      // `use` replaces all of a tool's versions, so they are given together.
      return requests.filter((request) => unmet.some(({ name }) => name === toolOf(request).name));
    },

    install(requests) {
      const specs = requests.map((request) => joinVersion(request, "@"));
      return machine.change(["mise", "use", "-g", ...specs], { ...options, hint: CHECK_THE_NAME });
    },
  };
}
