import { percentFormat } from "./python_format.ts";
import { fixed, numberOf, str, type Value } from "./python_values.ts";

/** Gives an argument by position or name, or its default. */
export type Argument = (position: number, name: string, fallback?: Value) => Value;

type Filter = (subject: Value, argument: Argument, all: Value[], named: Map<Value, Value>) => Value;

const HTML: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  "'": "&#39;",
  '"': "&#34;",
};
const escape: Filter = (subject) => str(subject).replace(/[&<>'"]/g, (letter) => HTML[letter]);

function json(value: Value, indent: number | undefined, depth = 1): string {
  if (typeof value === "string") {
    return JSON.stringify(value).replace(
      /[^ -~]|[<>&']/g,
      (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
  }
  if (!Array.isArray(value) && !(value instanceof Map)) {
    return value === null ? "null" : str(value).toLowerCase();
  }
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const items = Array.isArray(value)
    ? value.map((item) => json(item, indent, depth + 1))
    : [...value]
      .sort(([a], [b]) => str(a) < str(b) ? -1 : 1).map(([key, item]) =>
        `${json(str(key), indent)}: ${json(item, indent, depth + 1)}`
      );
  if (indent === undefined || !items.length) return open + items.join(", ") + close;
  const newline = (level: number) => "\n" + " ".repeat(indent * level);
  return open + newline(depth) + items.join("," + newline(depth)) + newline(depth - 1) + close;
}

/** The filters that MiniJinja lacks, or where its result differs from Jinja2's. */
export const PYTHON_FILTERS: Record<string, Filter> = {
  e: escape,
  escape,
  string: (subject) => str(subject),
  format: (subject, _, all, named) => percentFormat(str(subject), named.size ? [named] : all),
  join(subject, argument) {
    const attribute = argument(1, "attribute", null);
    return (subject as Value[]).map((item) => {
      const value = attribute === null
        ? item
        : item instanceof Map
        ? item.get(attribute)
        : undefined;
      if (value === undefined) throw new Error(`an item has no attribute "${str(attribute)}"`);
      return str(value);
    }).join(str(argument(0, "d", "")));
  },
  int(subject, argument) {
    const base = numberOf(argument(1, "base", 10));
    const text = str(subject).trim().replaceAll("_", "");
    const number = typeof subject === "boolean"
      ? Number(subject)
      : base !== 10
      ? parseInt(text.replace(/^0[ob]/i, ""), base)
      : /^0[xob]|^$/i.test(text)
      ? NaN
      : Number(text);
    return Number.isFinite(number) ? Math.trunc(number) : argument(0, "default", 0);
  },
  round(subject, argument) {
    const digits = numberOf(argument(0, "precision", 0));
    const method = argument(1, "method", "common");
    if (method !== "ceil" && method !== "floor") return Number(fixed(numberOf(subject), digits));
    return Math[method](numberOf(subject) * 10 ** digits) / 10 ** digits;
  },
  replace(subject, argument) {
    let left = numberOf(argument(2, "count", -1));
    return str(subject).replaceAll(
      str(argument(0, "old")),
      (found) => left-- === 0 ? (left = 0, found) : str(argument(1, "new")),
    );
  },
  center(subject, argument) {
    const width = numberOf(argument(0, "width", 80));
    const room = Math.max(0, width - [...str(subject)].length);
    const left = Math.floor(room / 2) + (room & width & 1);
    return " ".repeat(left) + str(subject) + " ".repeat(room - left);
  },
  indent(subject, argument) {
    const width = argument(0, "width", 4);
    const pad = typeof width === "string" ? width : " ".repeat(numberOf(width));
    const indents = (line: string, index: number) =>
      index ? line || argument(2, "blank", false) : argument(1, "first", false);
    return str(subject).split("\n").map((line, index) => indents(line, index) ? pad + line : line)
      .join("\n");
  },
  title: (subject) =>
    str(subject).toLowerCase().replace(/(?<=^|[-\s({[<])./gu, (letter) => letter.toUpperCase()),
  tojson(subject, argument) {
    const indent = argument(0, "indent", null);
    return json(subject, indent === null ? undefined : numberOf(indent));
  },
};
