// The data that templates read becomes the manifest's variables.
import { hasMarkers } from "../../../templates/markers.ts";
import { type Data, literal, Untranslatable } from "../model.ts";
import { BARE } from "./config.ts";
import type { Context } from "./context.ts";
import { variableValue } from "./declared.ts";
import { virtual } from "./facts.ts";
import { isPlainMapping, type Mapping } from "./formats.ts";
import { or } from "./formula.ts";
import { listOf, mappingOf } from "./functions/collections.ts";
import { LOGIC } from "./functions/logic.ts";
import { type Answer, booleanVariable, required } from "./prompts.ts";
import { withHoles } from "./unfold.ts";
import {
  BOOLEAN,
  broken,
  type Case,
  casesOf,
  code,
  constant,
  filtered,
  fromFormula,
  hasHole,
  INT,
  kindOf,
  made,
  merged,
  oneOf,
  printed,
  Rank,
  truthOf,
  type Value,
} from "./value.ts";

/** As the manifest holds it. */
function asData(value: unknown, name: string): Data {
  const isExact = typeof value === "string"
    ? !hasMarkers(value)
    : typeof value === "number"
    ? Math.abs(value) <= Number.MAX_SAFE_INTEGER
    : !(value instanceof Date);
  if (!isExact) {
    throw new Untranslatable(
      `.${name} holds a date, a huge or tiny number or our own delimiters. Write it by hand.`,
    );
  }
  if (typeof value === "string") return literal(value);
  if (Array.isArray(value)) return value.map((item) => asData(item, name));
  if (!isPlainMapping(value)) return value as Data;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, asData(item, name)]));
}

function leafValue(is: unknown): Value {
  if (typeof is === "string" && is.startsWith(BARE)) return withHoles(is.slice(1));
  return Array.isArray(is) ? listOf(...is.map(leafValue)) : withHoles(is);
}

export class TemplateData {
  /** The variables that stand for the user's own data, by its path. */
  readonly answers = new Map<string, string>();
  /** The paths of the user's own data that are now worked out at each run. */
  readonly workedOut: string[] = [];
  readonly #unknown = new Map<string, Value>();

  constructor(private readonly context: Context) {}

  /** The templates' `.`, from the data of each kind of machine. `own` is that of the user's config. */
  root(versions: Case[], own: Mapping, facts: Value): Value {
    const [fields, where] = this.#fields(versions, own, []);
    fields.set("chezmoi", facts);
    return {
      ...virtual("", (name) => fields.get(name) ?? this.#loose(name)),
      lookUp: (name) => {
        const value = fields.get(name);
        if (value) return { has: where.get(name) ?? constant(true), value };
        const loose = this.#loose(name);
        this.context.declared.makeOptional(loose.code);
        return { has: LOGIC.ne(loose, constant("")), value: loose };
      },
    };
  }

  /** A key that no data here has, and that the config of some machine may have. */
  #loose(key: string): Value {
    const known = this.#unknown.get(key);
    if (known) return known;
    const text = required(
      this.context.declared,
      key,
      "",
      `.${key} was in chezmoi's config on each machine`,
    );
    const test = made(`${text.code} not in ["", "false"]`, Rank.test, BOOLEAN);
    const truth = truthOf({ ...text, code: test.code, isLoose: true });
    const value = { ...text, isLoose: true, test: { ...test, truth } };
    this.#unknown.set(key, value);
    return value;
  }

  #fields(
    versions: Case[],
    own: Mapping,
    path: string[],
  ): [Map<string, Value>, Map<string, Value>] {
    const [fields, where] = [new Map<string, Value>(), new Map<string, Value>()];
    const everywhere = or(...versions.map(({ when }) => when));
    const keys = [...versions.map(({ is }) => is as Mapping), own].flatMap((each) =>
      Object.keys(each)
    );
    for (const key of new Set(keys)) {
      const cases = merged(
        versions.flatMap(({ when, is }) =>
          Object.hasOwn(is as Mapping, key) ? [{ when, is: (is as Mapping)[key] }] : []
        ),
      );
      try {
        fields.set(key, this.#value(cases, own[key], [...path, key]));
        const present = or(...cases.map(({ when }) => when));
        if (present && present !== everywhere) where.set(key, fromFormula(present));
      } catch (error) {
        if (!(error instanceof Untranslatable)) throw error;
        const line = error.line ? ` in line ${error.line} of the config template` : "";
        const reason = `It reads .${
          [...path, key].join(".")
        }, which is not carried over${line}: ${error.message}`;
        fields.set(key, broken(new Untranslatable(reason)));
      }
    }
    return [fields, where];
  }

  #value(cases: Case[], own: unknown, path: string[]): Value {
    const name = path.join("_");
    const isFixed = cases.length === 1 && !hasHole(cases[0].is);
    if (isFixed && covers(cases[0].is, own)) return this.#fixed(name, cases[0].is);
    if (cases.length ? cases.every(({ is }) => isPlainMapping(is)) : isPlainMapping(own)) {
      return mappingOf(...this.#fields(cases, isPlainMapping(own) ? own : {}, path));
    }
    const value = cases.length && !isFixed
      ? oneOf(cases.map(({ when, is }) => ({ when, value: leafValue(is) })))
      : this.#own(name, own, cases[0]?.is);
    code(value);
    const { variable } = value;
    if (variable && value.code.match(/^\w+/)?.[0] === variable) {
      this.answers.set(path.join("."), variable);
      return value;
    }
    if (own !== undefined) this.workedOut.push(path.join("."));
    return this.#derived(name, value);
  }

  /** A value that the user's config has, and that the repository lacks or gives otherwise. */
  #own(name: string, own: unknown, shared: unknown): Value {
    if (typeof own === "object") {
      throw new Untranslatable('It is a list in your own config. Put it under "variables".');
    }
    if (shared !== undefined) return this.#fixed(name, shared);
    const zero: Answer = typeof own === "boolean" ? false : Number.isInteger(own) ? 0 : "";
    return required(this.context.declared, name, zero);
  }

  #fixed(wanted: string, is: unknown): Value {
    const data = asData(is, wanted);
    const looksLikeOurs = isPlainMapping(is) && ("command" in is || "secret" in is);
    const name = this.context.declared.add(
      wanted,
      looksLikeOurs ? { value: data, secret: false } : data,
    );
    if (typeof is === "boolean") return booleanVariable(name);
    if (typeof is === "string") return variableValue(name);
    return { ...variableValue(name, [is]), cases: [{ when: true, is }] };
  }

  /** A value that the config template works out. A variable's own template gives text. */
  #derived(wanted: string, value: Value): Value {
    const kind = kindOf(value);
    if (kind !== "string" && kind !== "boolean" && kind !== "int") return value;
    const template = literal(`{{@@ ${code(printed(value))} @@}}`);
    const text = made(this.context.declared.add(wanted, template), Rank.atom, value.shapes);
    if (kind === "string") return { ...text, cases: casesOf(value) };
    if (kind === "int") return { ...filtered(text, "int", INT), cases: value.cases };
    return { ...filtered(text, "as_bool", BOOLEAN), truth: truthOf(value) };
  }
}

/** Whether the user's own data adds nothing to the repository's. */
function covers(shared: unknown, own: unknown): boolean {
  if (own === undefined) return true;
  if (!isPlainMapping(shared) || !isPlainMapping(own)) {
    return JSON.stringify(shared) === JSON.stringify(own);
  }
  return Object.entries(own).every(([key, item]) => covers(shared[key], item));
}
