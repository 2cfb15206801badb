import { checked } from "../system/process.ts";
import { type Host, joinVersion, type Manager, splitVersion } from "./manager.ts";
import { missingFromRpm, RPM_NAME } from "./rpm.ts";
import { asRoot, CHECK_THE_NAME } from "./running.ts";

/** Exit codes that report news, such as a pending reboot, and no failure. */
const INFORMATIONAL = [100, 101, 102, 103, 106, 107];

export function zypper({ machine }: Host): Manager {
  const run = (...args: string[]) =>
    asRoot(machine, ["zypper", "--non-interactive", ...args], {
      env: { ZYPP_LOCK_TIMEOUT: "300" },
    });
  return {
    name: "zypper",
    validName: RPM_NAME,
    isPresent: () => machine.which("zypper") !== undefined,
    missing: (requests) => missingFromRpm(machine, requests),
    refresh: async () => (await run("refresh")).code === 0,
    async install(requests) {
      const names = requests.map((request) => joinVersion(splitVersion(request, "="), "="));
      const pinned = names.some((name) => name.includes("=")) ? ["--oldpackage"] : [];
      const result = await run("install", "--auto-agree-with-licenses", ...pinned, ...names);
      if (!INFORMATIONAL.includes(result.code)) {
        checked(`zypper install ${names.join(" ")}`, result, CHECK_THE_NAME);
      }
    },
  };
}
