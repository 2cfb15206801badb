import { checked } from "../system/process.ts";
import { type Host, joinVersion, type Manager, splitVersion } from "./manager.ts";
import { missingFromRpm, RPM_NAME } from "./rpm.ts";
import { asRoot, CHECK_THE_NAME } from "./running.ts";

export function dnf({ machine }: Host): Manager {
  return {
    name: "dnf",
    validName: RPM_NAME,
    isPresent: () => machine.which("dnf") !== undefined,
    missing: (requests) => missingFromRpm(machine, requests),
    async install(requests) {
      // dnf refreshes its lists and waits for its lock by itself.
      const names = requests.map((request) => joinVersion(splitVersion(request, "="), "-"));
      checked(
        `dnf install ${names.join(" ")}`,
        await asRoot(machine, ["dnf", "install", "-y", ...names]),
        CHECK_THE_NAME,
      );
    },
  };
}
