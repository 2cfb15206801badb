import { lineAt } from "../system/text.ts";
import { readDocument } from "./documents.ts";
import type { Problems } from "./problems.ts";

const ASSIGNMENT =
  /(?:export[ \t]+)?([A-Za-z_]\w*)[ \t\u00a0]*=(?:[ \t\u00a0]*(?:"((?:[^"\\]|\\[^])*)"|'([^']*)')[ \t\u00a0]*(?:#.*)?$|(?![ \t\u00a0]*["'])(.*))/my;
const SKIPPED = /(?:\s|#.*)*/y;
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", $: "$$", '"': '"', "\\": "\\" };

/** The values in the repository's `.env`, ready to expand: a literal dollar sign is `$$`. */
export function readDotenv(dir: string, problems: Problems): Map<string, string> {
  const text = readDocument(`${dir}/.env`, ".env")?.text ?? "";
  const values = new Map<string, string>();
  for (let offset = 0;;) {
    SKIPPED.lastIndex = offset;
    offset += SKIPPED.exec(text)?.[0].length ?? 0;
    if (offset >= text.length) return values;
    ASSIGNMENT.lastIndex = offset;
    const match = ASSIGNMENT.exec(text);
    if (!match) {
      // The line may hold a secret, so it is not quoted back.
      problems.add(
        undefined,
        `.env:${lineAt(text, offset)}: expected NAME=value, with any quotes closed.`,
      );
      offset = (text + "\n").indexOf("\n", offset);
      continue;
    }
    const [whole, name, double, single, bare] = match;
    values.set(
      name,
      double?.replace(/\\(.)/g, (escape, letter) => ESCAPES[letter] ?? escape) ??
        single?.replaceAll("$", () => "$$") ?? bare.replace(/\s#.*/, "").trim(),
    );
    offset += whole.length;
  }
}
