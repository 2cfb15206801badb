import { isMapping } from "../../manifest/plain_data.ts";
import { PYTHON_FILTERS } from "./python_filters.ts";
import { braceFormat, percentFormat } from "./python_format.ts";
import { Float, numberOf, parsePrinted, repr, str, toEngine, type Value } from "./python_values.ts";

type Dict = Map<Value, Value>;

const signature = (keys: Iterable<Value>) => JSON.stringify(Array.from(keys, str).sort());

/** The same text for the same content, whatever the order of keys. */
function content(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(content)}]`;
  if (value instanceof Float) return String(value.value);
  const pairs = value instanceof Map
    ? [...value]
    : isMapping(value)
    ? Object.entries(value)
    : undefined;
  return pairs
    ? `{${pairs.map(([key, item]) => `${key}:${content(item)}`).sort()}}`
    : String(value);
}

function dictOf(value: Value): Dict {
  if (value instanceof Map) return value;
  throw new Error("items, keys and values need a mapping");
}

/** Does the operations where Python's result differs from the engine's. */
export class PythonBridge {
  /** The order in which mappings were written: by set of keys, then by content. */
  readonly #orders = new Map<string, Map<string, string[]>>();

  /** Notes the key order of every mapping in a value that is about to enter the engine. */
  remember<T>(value: T): T {
    if (isMapping(value)) this.#note(Object.keys(value), value);
    if (isMapping(value) || Array.isArray(value)) {
      Object.values(value).forEach((item) => this.remember(item));
    }
    return value;
  }

  run(operation: string, printed: string): unknown {
    const values = parsePrinted(printed, (map) => this.#arrange(map)) as Value[];
    const [first, second, third] = values;
    switch (operation) {
      case "concat":
        return values.map(str).join("");
      case "undefined":
        throw new Error(`${first} is undefined`);
      case "order":
        this.#note((first as Value[]).map(str), second);
        return true;
      case "keys":
      case "values":
        return toEngine([...dictOf(first)[operation]()]);
      case "items":
        return toEngine([...dictOf(first)]);
      case "comparable":
        if (
          (typeof first === "string") === (typeof second === "string") && first !== null &&
          second !== null
        ) return true;
        throw new Error(
          `cannot order ${repr(first)} and ${
            repr(second)
          }; for a number given as text, add \`| int\``,
        );
      case "divisor":
        if (numberOf(first) >= 0) return true;
        throw new Error("// and % with a negative divisor are not supported");
      case "percent":
        // A tuple that was kept in a variable arrives as a list.
        return percentFormat(
          str(first),
          Array.isArray(second) && (third || /%[^%].*%[^%]/s.test(str(first))) ? second : [second],
        );
      case "formatMethod":
        return braceFormat(str(first), second as Value[], third as Dict);
      default:
        return toEngine(this.filter(operation, first, second as Value[], third as Dict));
    }
  }

  filter(name: string, subject: Value, all: Value[], named: Dict = new Map()): Value {
    return PYTHON_FILTERS[name](
      subject,
      (position, key, fallback) => {
        const value = position < all.length
          ? all[position]
          : named.has(key)
          ? named.get(key)
          : fallback;
        if (value === undefined) throw new Error(`the filter ${name} needs the argument "${key}"`);
        return value;
      },
      all,
      named,
    );
  }

  #note(keys: string[], value: unknown): void {
    const known = this.#orders.get(signature(keys)) ?? new Map();
    this.#orders.set(signature(keys), known.set(content(value), keys));
  }

  #arrange(map: Dict): Dict {
    const known = this.#orders.get(signature(map.keys()));
    const order = known?.get(content(map)) ?? known?.values().next().value;
    return order
      ? new Map([...map].sort(([a], [b]) => order.indexOf(str(a)) - order.indexOf(str(b))))
      : map;
  }
}
