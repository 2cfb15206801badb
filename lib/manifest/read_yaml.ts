import { parse } from "@std/yaml";
import { linkText, lstat, stat } from "../system/disk.ts";
import { reasonOf, UsageError } from "../system/errors.ts";
import { decodeInput } from "../system/text.ts";
import { plainData } from "./plain_data.ts";
import { type Document, Place } from "./problems.ts";
import { explainSyntax, findSyntaxError, nestingError } from "./syntax_errors.ts";

const MAX_BYTES = 1024 * 1024;

/** Reads a text file that the user wrote, or gives `undefined` when there is none. */
export function readDocument(path: string, name: string): Document | undefined {
  let bytes: Uint8Array;
  try {
    const info = stat(path);
    if (!info && lstat(path)) {
      throw new Error(`it is a link to ${linkText(path)}, which is not there`);
    }
    if (!info) return undefined;
    if (!info.isFile) throw new Error("it is not a regular file");
    if (info.size > MAX_BYTES) throw new Error("it is larger than the limit of 1 MiB");
    bytes = Deno.readFileSync(path);
  } catch (error) {
    throw new UsageError(`Cannot read ${name}: ${reasonOf(error)}`, { hint: `Check ${path}.` });
  }
  return { name, text: decodeInput(bytes, name) };
}

/** Parses YAML with every scalar kept as typed, merge keys applied and limits enforced. */
export async function parseYaml(document: Document): Promise<unknown> {
  let asText: unknown;
  try {
    asText = parse(document.text, { schema: "failsafe" });
  } catch (error) {
    if (error instanceof RangeError) throw nestingError(document);
    throw await explainSyntax(document, error);
  }
  const data = plainData(asText, parseTyped(document.text), new Place([document]));
  // The fast parser reads a tab in the indentation as other structure, without complaint.
  const tabError = /^ *\t/m.test(document.text) && await findSyntaxError(document, "TAB_AS_INDENT");
  if (tabError) throw tabError;
  return data;
}

/** Only a typed reading tells `null` from `"null"`, and `true` from `"true"`. */
function parseTyped(text: string): unknown {
  if (!/variables|null|~/i.test(text)) return undefined;
  try {
    return parse(text, { schema: "core" });
  } catch {
    // Keys such as 1.1 and 1.10 collide only when typed; everything then stays text.
    return undefined;
  }
}
