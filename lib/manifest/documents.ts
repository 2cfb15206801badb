import { reasonOf, UsageError } from "../system/errors.ts";
import { decodeInput } from "../system/text.ts";
import type { Document } from "./problems.ts";
import { DISK, type Tree } from "./tree.ts";

const MAX_BYTES = 1024 * 1024;

/** Reads a text file that the user wrote, or gives `undefined` when there is none. */
export function readDocument(path: string, name: string, tree: Tree = DISK): Document | undefined {
  let bytes: Uint8Array;
  try {
    const info = tree.stat(path);
    if (!info && tree.lstat(path)) {
      throw new Error(`it is a link to ${tree.readLink(path)}, which is not there`);
    }
    if (!info) return undefined;
    if (!info.isFile) throw new Error("it is not a regular file");
    if (info.size > MAX_BYTES) throw new Error("it is larger than the limit of 1 MiB");
    bytes = tree.readBytes(path) ?? new Uint8Array();
  } catch (error) {
    throw new UsageError(`Cannot read ${name}: ${reasonOf(error)}`, { hint: `Check ${path}.` });
  }
  return { name, text: decodeInput(bytes, name) };
}
