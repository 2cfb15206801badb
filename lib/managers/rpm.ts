import type { Machine } from "../system/machine.ts";
import { type Request, rows, satisfies, splitVersion } from "./manager.ts";
import { query } from "./running.ts";

/** Names and capabilities such as `perl(JSON)`, but no globs, groups or zypper's `-name`. */
export const RPM_NAME = /^\w[\w.+()-]*(=[\w.:+~-]+)?$/;

/** The query that dnf and zypper share. */
export async function missingFromRpm<T extends Request>(
  machine: Machine,
  requests: T[],
): Promise<T[]> {
  const format = "[%{PROVIDENAME}\t%{PROVIDEVERSION}\n]%{NAME}.%{ARCH}\t%{VERSION}-%{RELEASE}\n";
  const provided = rows(await query(machine, ["rpm", "-qa", "--queryformat", format]), "\t");
  return requests.filter((request) => {
    const { name, version } = splitVersion(request, "=");
    return !provided.some(([capability, has = ""]) =>
      capability === name && satisfies(has, version)
    );
  });
}
