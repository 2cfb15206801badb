import { readText } from "../system/disk.ts";
import { sha256 } from "../system/hash.ts";
import type { Session } from "./context.ts";

const FIRST_HOST = "first-host";

/**
 * What sets this machine's marks apart where several share one home. It is empty for the first,
 * which has the marks from before hosts were told apart, and for one with no machine id.
 */
export async function hostSuffix({ store: { state } }: Session): Promise<string> {
  const id = readText("/etc/machine-id")?.match(/^[0-9a-f]{32}$/m)?.[0];
  if (!id) return "";
  // The id itself is meant to stay on its machine.
  const host = await sha256(`dotfiles ${id}`);
  if (!state.marks.has(FIRST_HOST)) state.marks.set(FIRST_HOST, [host]);
  return state.marks.get(FIRST_HOST)?.includes(host) ? "" : host;
}
