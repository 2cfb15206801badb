import { calculate } from "../../python/arithmetic.ts";
import { formatFloat, magnitude } from "../../python/floats.ts";
import { parseInteger, round, toFloat, truncate } from "../../python/numbers.ts";
import { type Builtin, takes } from "../../python/signature.ts";
import {
  expected,
  floatOf,
  isInteger,
  isText,
  isTrue,
  textOf,
  Undefined,
  type Value,
} from "../../python/values.ts";

const defined = (value: Value): Value => value instanceof Undefined ? value.fail() : value;

function fileSize(value: Value, isBinary: boolean): string {
  const bytes = toFloat(value) ?? expected("a number", value);
  const base = isBinary ? 1024 : 1000;
  if (bytes === 1) return "1 Byte";
  if (bytes < base) return `${truncate(bytes)} Bytes`;
  const prefixes = isBinary ? "KMGTPEZY" : "kMGTPEZY";
  const limit = (at: number): bigint => BigInt(base) ** BigInt(at + 2);
  let at = 0;
  while (at < prefixes.length - 1 && !(bytes < limit(at))) at++;
  const size = formatFloat(base * bytes / Number(limit(at)), "f", 1, false);
  return `${size} ${prefixes[at]}${isBinary ? "i" : ""}B`;
}

export const NUMBER_FILTERS: Record<string, Builtin> = {
  abs: takes("", (value) => isInteger(value) ? magnitude(BigInt(value)) : Math.abs(floatOf(value))),
  filesizeformat: takes("binary?", (value, binary = false) => fileSize(value, isTrue(binary))),
  float: takes("default?", (value, fallback = 0) => toFloat(defined(value)) ?? fallback),
  int: takes("default? base?", (value, fallback = 0n, base = 10n) => {
    if (isInteger(value)) return BigInt(value);
    const exact = isText(value) && isInteger(base)
      ? parseInteger(textOf(value), Number(base))
      : undefined;
    if (exact !== undefined) return exact;
    const float = toFloat(defined(value)) ?? NaN;
    return Number.isNaN(float) ? fallback : truncate(float);
  }),
  round: takes("precision? method?", (value, precision = 0n, method = "common") => {
    const name = textOf(method);
    if (name === "common") return round(value, precision);
    if (name !== "ceil" && name !== "floor") {
      throw new Error("the method of round must be common, ceil or floor");
    }
    const unit = calculate("**", 10n, precision);
    const scaled = calculate("*", value, unit);
    return calculate("/", isInteger(scaled) ? scaled : truncate(Math[name](floatOf(scaled))), unit);
  }),
};
