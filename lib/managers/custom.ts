import type { ManagerData } from "../manifest/schema.ts";
import { checked, type RunResult } from "../system/process.ts";
import { joinVersion, type Manager } from "./manager.ts";

type RunScript = (
  text: string,
  options: { label: string; args?: string[]; quiet?: boolean },
) => Promise<RunResult>;

/** A manager made of the user's own shell snippets. */
export function custom(name: string, data: ManagerData, script: RunScript): Manager {
  const label = (key: string) => `managers.${name}.${key}`;
  const run = async (key: keyof ManagerData, options: { args?: string[]; quiet?: boolean } = {}) =>
    checked(
      label(key),
      await script(data[key] ?? "", { label: label(key), ...options }),
      "Fix that script in the manifest, then run again.",
    ).stdout;
  return {
    name,
    validName: /^[^-\s]/,
    isPresent: async () =>
      !data.detect ||
      (await script(data.detect, { label: label("detect"), quiet: true })).code === 0,
    bootstrap: data.bootstrap
      ? { how: "with its bootstrap script", run: async () => void await run("bootstrap") }
      : undefined,
    whenAbsent: `Install it under "packages", or give managers.${name} a "bootstrap" script.`,

    async missing(requests) {
      const listed = new Set(
        (await run("list", { quiet: true })).split("\n").map((line) => line.trim()),
      );
      return requests.filter((request) =>
        !listed.has(joinVersion(request, "@")) &&
        !listed.has(request.name.replace(/(?<=.)@[^@/]*$/, ""))
      );
    },

    install: async (requests) =>
      void await run("install", { args: requests.map((request) => joinVersion(request, "@")) }),
  };
}
