import type { Writer } from "../state/writer.ts";
import { readBytes } from "../system/disk.ts";
import { writeAtomically } from "../system/durable.ts";
import type { Session } from "./context.ts";

/** Rewrites a file of root's, after a backup. In place, as in a container it may be a mount. */
export async function writeSystemFile(
  { machine, store: { vault } }: Session,
  writer: Writer,
  path: string,
  text: string,
): Promise<void> {
  const former = readBytes(path);
  if (former) {
    const place = vault.pathOf(vault.reserve(writer.journal.number, path));
    vault.prepare(place);
    writeAtomically(place, former, 0o644);
    vault.settle(place);
  }
  await machine.change(["tee", path], {
    root: true,
    input: text,
    onOutput() {},
    hint: `Check that root can write ${path}.`,
  });
}
