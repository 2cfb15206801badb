import { PYTHON_FILTERS } from "./python_filters.ts";

// The pieces of MiniJinja code that make it behave as Jinja2 does. A callback answers `[[value]]`,
// or nothing when it fails, and `[0][0]` on that stops the engine.

/** Stands for the template and line, which the engine does not report inside an include. */
export const HERE = "\ufdd3";

export interface Expression {
  /** Fails when the value is undefined. */
  code: string;
  /** Lets an undefined value through, for `default`, `is defined` and the like. */
  loose?: string;
  /** For a variable and its attributes: how the user wrote it, and code to extend. */
  path?: { label: string; code: string };
  tuple?: boolean;
}

export interface Arguments {
  positional: Expression[];
  named: [string, Expression][];
}

/** What the translation needs to know about the names in use. */
export interface Names {
  /** Variables that are fetched only when a template reads them. */
  lazy: Set<string>;
  functions: Set<string>;
  filters: Set<string>;
}

export const quote = JSON.stringify;
export const loosely = ({ code, loose }: Expression): string => loose ?? code;

/** Values cross to JavaScript as the engine prints them, which keeps 2.0, none and undefined apart. */
export const python = (operation: string, ...values: string[]): string =>
  `_python(${HERE}, ${quote(operation)}, [${values.join(", ")}] ~ "")[0][0]`;

const orElse = (code: string, fallback: string) =>
  `(${code} if ${code} is defined else ${fallback})`;
const checked = (code: string) => `_checked(${HERE}, ${code})[0][0]`;

export function variable(name: string, names: Names): Expression {
  const code = orElse(name, `_variable(${HERE}, ${quote(name)})[0][0]`);
  return { code, loose: names.lazy.has(name) ? code : name, path: { label: name, code } };
}

export function member(base: Expression, accessor: string, shown: string): Expression {
  const loose = (base.path?.code ?? base.code) + accessor;
  const label = (base.path?.label ?? "…") + shown;
  return {
    code: orElse(loose, python("undefined", quote(label))),
    loose,
    path: { label, code: loose },
  };
}

/** Text and integers print the same in both, which spares most tags the crossing. */
export function printed({ code, loose, path }: Expression): string {
  const inPython = python("concat", code);
  return path && loose === path.label
    ? `${loose} if ${loose} is string or ${loose} is integer else ${inPython}`
    : inPython;
}

/** The engine sorts a mapping's keys; Jinja2 walks them as written. */
export const inOrder = ({ code }: Expression): string =>
  `(${python("keys", code)} if ${code} is mapping else ${code})`;

export function mapping(pairs: [string, string][]): Expression {
  const literal = `{${pairs.map(([key, value]) => `${key}: ${value}`).join(", ")}}`;
  return {
    code: `(${literal} if ${
      python("order", `[${pairs.map(([key]) => key).join(", ")}]`, literal)
    })`,
  };
}

export function argumentList(
  { positional, named }: Arguments,
  pick = ({ code }: Expression) => code,
): string {
  return [...positional.map(pick), ...named.map(([name, value]) => `${name}=${pick(value)}`)].join(
    ", ",
  );
}

function pythonCall(operation: string, subject: string, { positional, named }: Arguments): string {
  const keywords = named.map(([name, { code }]) => `${quote(name)}: ${code}`);
  return python(
    operation,
    subject,
    `[${positional.map(({ code }) => code).join(", ")}]`,
    `{${keywords.join(", ")}}`,
  );
}

export function callFunction(name: string, args: Arguments, names: Names): Expression {
  if (name === "dict" && !args.positional.length) {
    return mapping(args.named.map(([key, { code }]) => [quote(key), code]));
  }
  if (names.functions.has(name)) return { code: checked(`${name}(${argumentList(args)})`) };
  return { code: `${name}(${argumentList(args, loosely)})` };
}

export function callMethod({ code }: Expression, name: string, args: Arguments): Expression {
  const [key, fallback] = args.positional;
  if (name === "get" && fallback) {
    return { code: `(${code}[${key.code}] if ${key.code} in ${code} else ${fallback.code})` };
  }
  if (name === "format") return { code: pythonCall("formatMethod", code, args) };
  if (["items", "keys", "values"].includes(name) && !args.positional.length) {
    return { code: python(name, code) };
  }
  return { code: `${code}.${name}(${argumentList(args)})` };
}

const WALKING_FILTERS =
  /^(list|first|last|join|map|(select|reject)(attr)?|batch|slice|reverse|unique)$/;

export function filter(
  subject: Expression,
  name: string,
  args: Arguments,
  names: Names,
): Expression {
  const list = argumentList(args);
  if (names.filters.has(name)) return { code: checked(`${subject.code}|${name}(${list})`) };
  if (name === "default" || name === "d") {
    return { code: `(${loosely(subject)}|default(${argumentList(args, loosely)}))` };
  }
  if (name === "items") return { code: python(name, subject.code) };
  const input = !WALKING_FILTERS.test(name)
    ? subject.code
    : subject.path
    ? inOrder(subject)
    : /^(select|reject)$/.test(name)
    ? loosely(subject)
    : subject.code;
  if (!Object.hasOwn(PYTHON_FILTERS, name)) return { code: `(${input}|${name}(${list}))` };
  const call = pythonCall(name, name === "join" ? `${input}|list` : input, args);
  // A whole float comes back from JavaScript as an integer.
  return { code: name === "round" ? `(${call}|float if ${input} is float else ${call})` : call };
}

export function binary(operator: string, left: Expression, right: Expression): Expression {
  const [a, b] = [left.code, right.code];
  const plain = `(${a} ${operator} ${b})`;
  if (/^[<>]/.test(operator)) return { code: `(${plain} if ${python("comparable", a, b)})` };
  if (operator !== "%" && operator !== "//") return { code: plain };
  const divided = /^\d/.test(b) ? plain : `(${plain} if ${python("divisor", b)})`;
  if (operator === "//") return { code: divided };
  return {
    code: `(${
      python("percent", a, b, String(Boolean(right.tuple)))
    } if ${a} is string else ${divided})`,
  };
}
