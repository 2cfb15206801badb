import { checked } from "../system/process.ts";
import { type Host, type Manager, type Request, seriesOf, splitVersion } from "./manager.ts";
import { asRoot, captures, CHECK_THE_NAME } from "./running.ts";

const parse = (request: Request): Request =>
  splitVersion({ ...request, name: request.name.replace("~", "=") }, "=");

/** `~` takes a series, or a whole version. `=` would want the release too. */
function spec(request: Request): string {
  const { name, version } = parse(request);
  return version ? `${name}~${seriesOf(version)}` : name;
}

export function apk({ machine }: Host): Manager {
  const ask = (requests: Request[]) => machine.ask(["apk", "info", "-e", ...requests.map(spec)]);
  return {
    name: "apk",
    validName: /^\w[\w.:+-]*([=~]\w[\w.*-]*)?$/,
    onlyRepositories: true,
    isPresent: () => machine.which("apk") !== undefined,
    culprits: (output) => captures(output, /^ERROR: (?:\S*\/)?(\S+)-\d[^\s-]*-r\d+/gm),

    async missing(requests) {
      // The exit code counts what is missing; the output names providers, and no versions.
      const { code, stdout } = await ask(requests);
      if (!code) return [];
      const named = stdout.split("\n");
      const doubtful = requests.filter((request) => {
        const { name, version } = parse(request);
        return version || !named.includes(name);
      });
      if (doubtful.length <= code) return doubtful;
      const answers = await Promise.all(doubtful.map((request) => ask([request])));
      return doubtful.filter((_, index) => answers[index].code !== 0);
    },

    async install(requests) {
      const names = requests.map(spec);
      checked(
        `apk add ${names.join(" ")}`,
        // apk takes a name with a dot for a file, if the working folder has one.
        await asRoot(machine, ["apk", "add", "-U", "--wait", "300", ...names], { cwd: "/" }),
        CHECK_THE_NAME,
      );
    },
  };
}
