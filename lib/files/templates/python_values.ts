/** A float, which JavaScript could not tell from an integer when it is whole. */
export class Float {
  constructor(readonly value: number) {}
}

export type Value = string | number | bigint | boolean | null | Float | Value[] | Map<Value, Value>;

const PART = /\s*(?:"((?:[^"\\]|\\.)*)"|([\[\]{},:])|([\w.+-]+))/y;
const RUST_ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", 0: "\0" };
const WORDS: Record<string, Value> = { true: true, false: false, none: null };

/** Reads a value as MiniJinja prints it. */
export function parsePrinted(
  text: string,
  arrange: (map: Map<Value, Value>) => Map<Value, Value>,
): Value {
  let offset = 0;
  const next = () => {
    PART.lastIndex = offset;
    const match = PART.exec(text);
    if (!match) throw new Error("this value cannot be printed; for a sequence, add `| list`");
    offset = PART.lastIndex;
    return match;
  };
  const until = (closer: string) => {
    const items: Value[] = [];
    for (let part; (part = next())[2] !== closer;) {
      if (part[2] !== "," && part[2] !== ":") items.push(read(part));
    }
    return items;
  };
  function read([, string, bracket, word]: RegExpExecArray): Value {
    if (string !== undefined) {
      return string.replace(
        /\\(?:u\{(\w+)\}|(.))/g,
        (_, code, letter) =>
          code ? String.fromCodePoint(parseInt(code, 16)) : RUST_ESCAPES[letter] ?? letter,
      );
    }
    if (bracket === "[") return until("]");
    if (bracket === "{") {
      const flat = until("}");
      return arrange(
        new Map(flat.flatMap((key, index) => index % 2 ? [] : [[key, flat[index + 1]] as const])),
      );
    }
    if (word === "undefined") throw new Error("a value here is undefined");
    if (word in WORDS) return WORDS[word];
    if (!/^-?\d+$/.test(word)) return new Float(Number(word));
    return Number.isSafeInteger(Number(word)) ? Number(word) : BigInt(word);
  }
  return read(next());
}

/** Python's `str`. */
export function str(value: Value): string {
  return typeof value === "string" ? value : repr(value);
}

/** Python's `repr`. */
export function repr(value: Value): string {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "string") return quoted(value);
  if (value instanceof Float) return floatText(value.value);
  if (Array.isArray(value)) return `[${value.map(repr).join(", ")}]`;
  if (value instanceof Map) {
    return `{${Array.from(value, ([key, item]) => `${repr(key)}: ${repr(item)}`).join(", ")}}`;
  }
  return String(value);
}

function quoted(text: string): string {
  const mark = text.includes("'") && !text.includes('"') ? '"' : "'";
  const escaped = text.replace(/[\\'\p{Cc}]/gu, (letter) => {
    if (letter === "'") return mark === "'" ? "\\'" : letter;
    return /[\\\n\r\t]/.test(letter)
      ? JSON.stringify(letter).slice(1, -1)
      : `\\x${letter.charCodeAt(0).toString(16).padStart(2, "0")}`;
  });
  return mark + escaped + mark;
}

function floatText(number: number): string {
  const size = Math.abs(number);
  if (size >= 1e16 || (size > 0 && size < 1e-4)) {
    return number.toExponential().replace(/e([+-])(\d)$/, "e$10$2");
  }
  return Number.isInteger(number) ? `${number}.0` : String(number);
}

export function numberOf(value: Value): number {
  if (value instanceof Float) return value.value;
  if (typeof value === "number" || typeof value === "boolean" || typeof value === "bigint") {
    return Number(value);
  }
  throw new Error(
    `expected a number, found ${
      typeof value === "string" ? "text; add `| int`" : "another kind of value"
    }`,
  );
}

/** Python rounds an exact half to the even digit, where `toFixed` rounds it up. */
export function fixed(number: number, digits: number): string {
  const [, kept, rest] =
    number.toFixed(Math.min(100, digits + 60)).match(new RegExp(`^(.*\\.\\d{${digits}})(\\d*)$`)) ??
      [];
  const truncated = kept?.replace(/\.$/, "");
  return /^50*$/.test(rest) && /[02468]$/.test(truncated) ? truncated : number.toFixed(digits);
}

/** A value on its way back to the engine. */
export function toEngine(value: Value): unknown {
  if (Array.isArray(value)) return value.map(toEngine);
  if (value instanceof Map) {
    return Object.fromEntries(Array.from(value, ([key, item]) => [str(key), toEngine(item)]));
  }
  if (!(value instanceof Float)) return value;
  if (Number.isInteger(value.value)) {
    throw new Error(
      `the float ${repr(value)} would lose its ".0" here; loop over the keys, or quote it`,
    );
  }
  return value.value;
}
