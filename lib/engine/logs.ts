import { listNames } from "../system/disk.ts";
import type { Machine } from "../system/machine.ts";
import { redact } from "../system/secrets.ts";

const KEPT_LOGS = 50;

/** Saves a failed program's output, and returns where. A log that cannot be written is no new failure. */
export function writeLog({ stateDir }: Machine, name: string, output: string): string | undefined {
  const folder = `${stateDir}/logs`;
  const time = new Date().toISOString().replace(/[-:]/g, "");
  const path = `${folder}/${time}-${
    redact(name).replace(/[^\w.]+/g, "-").slice(0, 40).replace(/^-|-$/g, "")
  }.log`;
  try {
    Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const old of listNames(folder).slice(0, -KEPT_LOGS)) Deno.removeSync(`${folder}/${old}`);
    Deno.writeTextFileSync(path, redact(output), { mode: 0o600 });
    return path;
  } catch {
    return undefined;
  }
}
