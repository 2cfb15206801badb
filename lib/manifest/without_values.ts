import { TypedScalar } from "./plain_data.ts";

/** The texts and numbers in a value. A boolean tells nothing. */
function leavesOf(value: unknown): string[] {
  if (value instanceof TypedScalar) return leavesOf(value.value);
  if (typeof value === "object" && value !== null) return Object.values(value).flatMap(leavesOf);
  if (typeof value !== "string" && typeof value !== "number") return [];
  return [String(value), ...String(value).split("\n")].map((text) => text.trim()).filter(Boolean);
}

/** A text with `$NAME` in place of each of these values. A short one counts only as a word of its own. */
export function withoutValues(text: string, values: Map<string, unknown>): string {
  const names = new Map(
    [...values].flatMap(([name, value]) => leavesOf(value).map((leaf) => [leaf, name] as const)),
  );
  if (!names.size) return text;
  const patterns = [...names.keys()].sort((a, b) => b.length - a.length)
    .map((leaf) => leaf.length < 5 ? `(?<!\\w)${RegExp.escape(leaf)}(?!\\w)` : RegExp.escape(leaf));
  return text.replace(new RegExp(patterns.join("|"), "g"), (leaf) => `$${names.get(leaf)}`);
}
