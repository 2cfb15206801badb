import { type Host, joinVersion, type Manager, onlyExact, satisfies } from "./manager.ts";
import { CHECK_THE_NAME, fromInstaller, query } from "./running.ts";

export function mise(host: Host): Manager {
  const { machine } = host;
  return {
    name: "mise",
    validName: /^\w[\w.:/@+-]*$/,
    isPresent: () => machine.which("mise") !== undefined,
    bootstrap: host.fromPackages({ pacman: ["mise"], apk: ["mise"], brew: ["mise"] }) ??
      fromInstaller(host, { url: "https://mise.run", variable: "DOTFILES_MISE_INSTALLER_URL" }),

    async missing(requests) {
      const tools: Record<string, { version: string }[]> = JSON.parse(
        await query(machine, ["mise", "ls", "--installed", "--json"]) || "{}",
      );
      return requests.filter((request) => {
        // The @ of an npm scope, as in npm:@scope/tool, starts no version.
        const [, name, version = request.version] = request.name.match(/^(.*?)(?:(?<!:)@(.*))?$/) ??
          [];
        return !tools[name]?.some((installed) => satisfies(installed.version, onlyExact(version)));
      });
    },

    install: (requests) =>
      machine.change(
        ["mise", "use", "-g", ...requests.map((request) => joinVersion(request, "@"))],
        { env: { MISE_YES: "1" }, cwd: machine.home, hint: CHECK_THE_NAME },
      ),
  };
}
