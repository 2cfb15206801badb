import { fixed, Float, numberOf, repr, str, type Value } from "./python_values.ts";

const RADIX: Record<string, number> = { d: 10, i: 10, x: 16, X: 16, o: 8, b: 2 };

interface Spec {
  type: string;
  precision?: string;
  width: number;
  fill: string;
  align: string;
  sign: string;
}

function layOut(
  value: Value,
  { type, precision, width, fill, align, sign }: Spec,
  leastDigits = 0,
): string {
  let prefix = "";
  let body = type === "r" ? repr(value) : str(value);
  if (type === "s" || type === "r") {
    body = precision ? [...body].slice(0, Number(precision)).join("") : body;
  } else {
    const number = numberOf(value);
    prefix = number < 0 ? "-" : sign;
    if (type === "f") body = fixed(Math.abs(number), Number(precision ?? 6));
    else if (type in RADIX) {
      body = Math.trunc(Math.abs(number)).toString(RADIX[type]).padStart(leastDigits, "0");
    } else if (type === "" && !precision) body = body.replace("-", "");
    else {
      throw new Error(
        `the format type "${type || "g"}" is not supported; use s, d, f, x, X, o or b`,
      );
    }
    if (type === "X") body = body.toUpperCase();
  }
  const room = Math.max(0, width - prefix.length - [...body].length);
  if (align === "=") return prefix + fill.repeat(room) + body;
  const left = align === ">" ? room : align === "^" ? Math.floor(room / 2) : 0;
  return fill.repeat(left) + prefix + body + fill.repeat(room - left);
}

/** Python's `%` on text. */
export function percentFormat(pattern: string, values: Value[]): string {
  let used = 0;
  const [named] = values;
  const result = pattern.replace(
    /%(?:\((\w+)\))?([-+ 0]*)(\d*)(?:\.(\d+))?([^]?)/g,
    (_, key, flags: string, width, precision, type: string) => {
      if (type === "%") return "%";
      const value = key && named instanceof Map ? named.get(key) : values[used++];
      if (value === undefined || !type) throw new Error("the format has more fields than values");
      const zeros = flags.includes("0") && !/[sr]/.test(type) && !flags.includes("-");
      const align = flags.includes("-") ? "<" : zeros ? "=" : ">";
      const sign = flags.match(/\+/)?.[0] ?? flags.match(/ /)?.[0] ?? "";
      return layOut(value, {
        type,
        precision,
        width: Number(width),
        fill: zeros ? "0" : " ",
        align,
        sign,
      }, Number(precision ?? 0));
    },
  );
  if (used < values.length && !(named instanceof Map)) {
    throw new Error("the format has fewer fields than values");
  }
  return result;
}

/** Python's `str.format`. */
export function braceFormat(pattern: string, values: Value[], named: Map<Value, Value>): string {
  let used = 0;
  return pattern.replace(/\{\{|\}\}|\{([^{}]*)\}/g, (whole, field?: string) => {
    if (field === undefined) return whole[0];
    const parts = field.match(
      /^(\w*)(?:!([sr]))?(?::(?:(.)?([<>^=]))?([+ ]?)(0?)(\d*)(?:\.(\d+))?([a-zX]?))?$/u,
    );
    if (!parts) throw new Error(`the format field ${whole} is not supported`);
    const [, key, conversion, fill, align, sign = "", zero, width = "", precision, type] = parts;
    let value = !key ? values[used++] : /^\d/.test(key) ? values[Number(key)] : named.get(key);
    if (value === undefined) throw new Error(`the format field ${whole} has no value`);
    if (conversion) value = conversion === "r" ? repr(value) : str(value);
    const numeric = typeof value === "number" || value instanceof Float;
    return layOut(value, {
      type: type || (numeric ? "" : "s"),
      precision,
      width: Number(width),
      fill: fill ?? (zero || " "),
      align: align ?? (!numeric ? "<" : zero ? "=" : ">"),
      sign,
    });
  });
}
