import { checked } from "../system/process.ts";
import { type Host, joinVersion, type Manager, type Request } from "./manager.ts";
import { asRoot, CHECK_THE_NAME } from "./running.ts";

const spec = (request: Request) => joinVersion(request, "~");

export function apk({ machine }: Host): Manager {
  const ask = (requests: Request[]) => machine.run(["apk", "info", "-e", ...requests.map(spec)]);
  return {
    name: "apk",
    validName: /^\w[\w.:+-]*([=~][\w.-]+)?$/,
    isPresent: () => machine.which("apk") !== undefined,

    async missing(requests) {
      // The exit code counts what is missing; the output names providers, which may differ.
      const { code, stdout } = await ask(requests);
      const unnamed = code
        ? requests.filter(({ name }) => !stdout.split("\n").includes(name.replace(/[=~].*/, "")))
        : [];
      if (unnamed.length <= code) return unnamed;
      const answers = await Promise.all(unnamed.map((request) => ask([request])));
      return unnamed.filter((_, index) => answers[index].code !== 0);
    },

    async install(requests) {
      const names = requests.map(spec);
      checked(
        `apk add ${names.join(" ")}`,
        await asRoot(machine, ["apk", "add", "-U", "--wait", "300", ...names]),
        CHECK_THE_NAME,
      );
    },
  };
}
