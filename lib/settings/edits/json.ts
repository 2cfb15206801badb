import type { Node, ParseError } from "jsonc-parser";
import type { Value } from "../../state/setting_records.ts";
import { libraries } from "../../system/libraries.ts";
import { isTable, numeral, valueText } from "../values.ts";
import { type Braces, type Format, type Item, Malformed, nested } from "./format.ts";
import { stepOf, withLines } from "./lines.ts";

function spread(value: Value, indent: string, step: string): string {
  if (!isTable(value) || !Object.keys(value).length) return valueText(value);
  const lines = Object.entries(value).map(([name, inner]) =>
    `${indent}${step}${JSON.stringify(name)}: ${spread(inner, indent + step, step)}`
  );
  return `{\n${lines.join(",\n")}\n${indent}}`;
}

const endOf = ({ offset, length }: Node): number => offset + length;

/** JSON, with comments and trailing commas. */
export async function json(): Promise<Format> {
  const { parseTree, printParseErrorCode } = await libraries.jsonc();

  function parse(text: string) {
    const errors: ParseError[] = [];
    const root = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
    if (errors.length) {
      const words = printParseErrorCode(errors[0].error).replace(/\B[A-Z]/g, " $&").toLowerCase();
      throw new Malformed(words, errors[0].offset);
    }
    const items: Item[] = [];
    const braces: Braces[] = [];

    function valueOf(node: Node): Value {
      const { type, children = [] } = node;
      if (type === "number") return numeral(text.slice(node.offset, endOf(node)));
      if (type === "array") return children.map(valueOf);
      if (type !== "object") return node.value;
      return Object.fromEntries(
        children.map(({ children: [name, value] = [] }) => [name.value, valueOf(value)]),
      );
    }

    function walk(node: Node, path: string[]): void {
      const within: Braces = { key: path, start: node.offset + 1, end: endOf(node) - 1, items: [] };
      braces.push(within);
      for (const { children: [name, value] = [] } of node.children ?? []) {
        const [key, end] = [[...path, name.value], endOf(value)];
        const item: Item = { key, start: name.offset, end, value: [value.offset, end], within };
        items.push(item);
        within.items.push(item);
        if (value.type === "object") walk(value, key);
      }
    }

    const data = root ? valueOf(root) : {};
    if (!isTable(data)) throw new Malformed("the top level is not an object", root?.offset ?? 0);
    if (root) walk(root, []);
    return { data, items, braces };
  }

  return {
    parse,
    opensBraces: true,
    spell: ({ value }) => valueText(value),
    add: (outline, { key, value }) =>
      withLines(outline.text, outline.text.length, spread(nested(key, value), "", stepOf(outline))),
    inBraces({ key: [name, ...below], value }, lines) {
      const inner = nested(below, value);
      const spelt = lines ? spread(inner, lines.indent, lines.step) : valueText(inner);
      return `${JSON.stringify(name)}: ${spelt}`;
    },
  };
}
