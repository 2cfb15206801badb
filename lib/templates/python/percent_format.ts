import { Dict, dictOf } from "./dict.ts";
import { formatFloat, isNegative, magnitude } from "./floats.ts";
import { truncate } from "./numbers.ts";
import { ascii, decimal, escapeHtml, repr, str } from "./printing.ts";
import { pad, slice } from "./strings.ts";
import {
  countOf,
  floatOf,
  integerOf,
  isText,
  lengthOf,
  Markup,
  Range,
  textOf,
  Tuple,
  Undefined,
  unsupported,
  type Value,
} from "./values.ts";

const FIELD = /%(?:\(([^()]*)\))?([-+ #0]*)(\*|\d*)(?:\.(\*|\d*))?[hlL]?([^]?)/g;
const RADIX: Record<string, number> = { b: 2, o: 8, x: 16, X: 16 };
export const CONVERSIONS: Record<string, (value: Value) => string> = { s: str, r: repr, a: ascii };

/** An integer without its sign, and the prefix of its base. */
export function formatInteger(integer: bigint, letter: string): [prefix: string, digits: string] {
  if (!RADIX[letter]) return ["", decimal(magnitude(integer))];
  const digits = magnitude(integer).toString(RADIX[letter]);
  return [`0${letter}`, letter === "X" ? digits.toUpperCase() : digits];
}

export function letterOf(code: Value): string {
  const letter = String.fromCodePoint(countOf(code));
  return letter.isWellFormed() ? letter : unsupported("half of a surrogate pair");
}

/** A number as its sign and prefix, and its digits. Zeros for padding go between the two. */
function numberParts(value: Value, letter: string, flags: string, precision?: number): string[] {
  const plus = flags.includes("+") ? "+" : flags.includes(" ") ? " " : "";
  if (/[efg]/i.test(letter)) {
    const float = floatOf(value);
    const digits = formatFloat(float, letter, precision, flags.includes("#"));
    return [isNegative(float) ? "-" : plus, digits];
  }
  if (!/[diuoxX]/.test(letter)) throw new Error(`"%${letter}" is not a format; write %% for %`);
  const integer = RADIX[letter] ? integerOf(value) : truncate(value);
  const [prefix, digits] = formatInteger(integer, letter);
  return [
    (integer < 0n ? "-" : plus) + (flags.includes("#") ? prefix : ""),
    pad(digits, precision ?? 0, ">", "0"),
  ];
}

function field(
  value: Value,
  letter: string,
  flags: string,
  width: number,
  precision?: number,
): string {
  const align = flags.includes("-") || width < 0 ? "<" : ">";
  const room = Math.abs(width);
  if (CONVERSIONS[letter]) return pad(slice(CONVERSIONS[letter](value), 0, precision), room, align);
  if (letter === "c") {
    return pad(isText(value) && lengthOf(value) === 1 ? str(value) : letterOf(value), room, align);
  }
  const [head, digits] = numberParts(value, letter, flags, precision);
  return flags.includes("0") && align === ">"
    ? head + pad(digits, room - head.length, ">", "0")
    : pad(head + digits, room, align);
}

/** Python's `format % values`. */
export function percentFormat(format: string | Markup, values: Value): string | Markup {
  const isHtml = format instanceof Markup;
  let waiting = values instanceof Tuple ? [...values.values] : [values];
  const next = (): Value => {
    const value = waiting.shift();
    if (value === undefined) throw new Error("the format has more fields than values");
    return value;
  };
  const text = textOf(format).replace(FIELD, (whole: string, ...parts: string[]) => {
    if (whole === "%%") return "%";
    const [key, flags, width, precision, letter]: (string | undefined)[] = parts;
    if (key !== undefined) {
      const value = dictOf(values).get(key);
      if (value === undefined) throw new Error(`the format has no value for "${key}"`);
      waiting = [value];
    }
    if (isHtml && (whole.includes("*") || !/[sdiuefg]/i.test(letter))) {
      unsupported(`"${whole}" in escaped text`);
    }
    const size = (given: string): number => given === "*" ? countOf(next()) : Number(given);
    const room = size(width);
    const places = precision === undefined ? undefined : Math.max(0, size(precision));
    const value = isHtml && letter === "s" ? escapeHtml(next()) : next();
    return field(value, letter, flags, room, places);
  });
  // Python lets a value go unused if it could have been a mapping.
  const hasKeys = Array.isArray(values) ||
    [Dict, Range, Undefined].some((k) => values instanceof k);
  if (waiting.length && !hasKeys) throw new Error("the format has fewer fields than values");
  return isHtml ? new Markup(text) : text;
}
