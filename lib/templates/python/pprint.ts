import { order } from "./comparing.ts";
import { Dict } from "./dict.ts";
import { joinTexts, repr } from "./printing.ts";
import { linesOf, SPACES } from "./strings.ts";
import { isNumber, lengthOf, Markup, Tuple, typeOf, type Value } from "./values.ts";

const WIDTH = 80;
const WORD_AND_GAP = new RegExp(`[^${SPACES}]*[${SPACES}]*`, "gu");

/** Keys that cannot be compared go by the names of their types. */
function orderKeys(a: Value, b: Value): number {
  const family = (key: Value): string =>
    isNumber(key) ? "int" : key instanceof Markup ? "str" : typeOf(key);
  return family(a) === family(b) ? order(a, b) : order(family(a), family(b));
}

const pairsOf = (dict: Dict): [Value, Value][] =>
  [...dict.pairs()].sort(([a], [b]) => orderKeys(a, b));

function withSortedKeys(value: Value): Value {
  if (Array.isArray(value)) return value.map(withSortedKeys);
  if (isPlainTuple(value)) return new Tuple(value.values.map(withSortedKeys));
  if (!(value instanceof Dict)) return value;
  return new Dict(pairsOf(value).map(([key, item]) => [key, withSortedKeys(item)]));
}

/** A tuple with named fields prints in its own way, on one line. */
const isPlainTuple = (value: Value): value is Tuple =>
  value instanceof Tuple && !value.fields.length;

/** Long text, as several literals that each fit `room`, the last with `reserved` to spare. */
function literalsOf(text: string, room: number, reserved: number): string[] {
  const literals: string[] = [];
  for (const [row, line] of linesOf(text, true).entries()) {
    const words = line.match(WORD_AND_GAP)?.filter(Boolean) ?? [];
    const spare = row === linesOf(text).length - 1 ? reserved : 0;
    let current = "";
    for (const [at, word] of words.entries()) {
      const limit = at === words.length - 1 ? room - spare : room;
      if (current && lengthOf(repr(current + word)) > limit) {
        literals.push(repr(current));
        current = "";
      }
      current += word;
    }
    literals.push(repr(current));
  }
  return literals;
}

/** `column` is where the value starts, and `reserved` what must fit after it on its last line. */
function layOut(value: Value, column: number, reserved: number): string {
  const flat = repr(value);
  if (lengthOf(flat) <= WIDTH - column - reserved) return flat;
  const lines = (parts: string[], separator: string, at: number): string =>
    joinTexts(parts, `${separator}\n${" ".repeat(at)}`);
  if (typeof value === "string" && value) {
    const margin = Number(column === 0);
    const literals = literalsOf(value, WIDTH - column - margin, reserved + margin);
    const text = lines(literals, "", column + margin);
    return margin && literals.length > 1 ? `(${text})` : text;
  }
  if (value instanceof Dict) {
    const parts = [...value.pairs()].map(([key, item], at) => {
      const head = `${repr(key)}: `;
      const after = at === value.length() - 1 ? reserved + 1 : 1;
      return head + layOut(item, column + 1 + lengthOf(head), after);
    });
    return `{${lines(parts, ",", column + 1)}}`;
  }
  if (!Array.isArray(value) && !isPlainTuple(value)) return flat;
  const items = Array.isArray(value) ? value : value.values;
  const close = Array.isArray(value) ? "]" : items.length === 1 ? ",)" : ")";
  const parts = items.map((item, at) =>
    layOut(item, column + 1, at === items.length - 1 ? reserved + close.length : 1)
  );
  return flat[0] + lines(parts, ",", column + 1) + close;
}

/** Python's `pprint.pformat`. */
export const prettyPrint = (value: Value): string => layOut(withSortedKeys(value), 0, 0);
