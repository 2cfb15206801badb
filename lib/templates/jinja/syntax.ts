import type { Operator } from "../python/arithmetic.ts";
import type { Value } from "../python/values.ts";

export interface Arguments {
  positional: Expression[];
  named: { name: string; value: Expression }[];
  /** `*list` and `**mapping`. */
  spread?: Expression;
  spreadNamed?: Expression;
}

/** The use of a filter or a test, apart from its subject. */
export interface Applied {
  kind: "filter" | "test";
  name: string;
  args: Arguments;
}

export interface Call {
  kind: "call";
  callee: Expression;
  args: Arguments;
}

export type Expression =
  | { kind: "constant"; value: Value }
  | { kind: "name"; name: string }
  | { kind: "list" | "tuple" | "concat"; items: Expression[] }
  | { kind: "dict"; pairs: [Expression, Expression][] }
  | { kind: "not" | "minus" | "plus"; operand: Expression }
  | { kind: "and" | "or"; left: Expression; right: Expression }
  | { kind: "arithmetic"; operator: Operator; left: Expression; right: Expression }
  | { kind: "compare"; first: Expression; rest: { operator: string; operand: Expression }[] }
  | { kind: "choice"; test: Expression; then: Expression; otherwise?: Expression }
  | { kind: "attribute"; subject: Expression; name: string }
  | { kind: "item"; subject: Expression; key: Expression }
  | { kind: "slice"; subject: Expression; bounds: Expression[] }
  | { kind: "apply"; subject: Expression; applied: Applied }
  | Call;

/** What a value is assigned to. */
export type Target =
  | { kind: "store"; name: string }
  | { kind: "field"; name: string; field: string }
  | { kind: "unpack"; targets: Target[] };

/** Statements that have variables of their own. */
export interface Scope {
  statements: Statement[];
  /** The names that it reads or sets, outside the scopes within it. */
  names: Set<string>;
  /** The names that it sets before it reads them. Until then they hide those of the context. */
  hidden: string[];
}

export interface MacroDefinition {
  name: string;
  parameters: { kind: "store"; name: string; fallback?: Expression }[];
  body: Scope;
  /** Which of `caller`, `varargs` and `kwargs` it reads. */
  extras: string[];
}

export interface Branch {
  offset: number;
  test: Expression;
  statements: Statement[];
}

export interface For {
  kind: "for";
  target: Target;
  items: Expression;
  body: Scope;
  otherwise?: Scope;
  test?: Expression;
  isRecursive: boolean;
  /** Only then does `loop` exist, for an include too. */
  usesLoop: boolean;
}

export interface Block {
  kind: "block";
  name: string;
  body: Scope;
  isScoped: boolean;
  isRequired: boolean;
}

/** A use of another template. */
export type Load =
  & { template: Expression; withContext: boolean }
  & (
    | { kind: "include"; ignoresMissing: boolean }
    | { kind: "import"; alias: string }
    | { kind: "from"; imports: { name: string; alias: string }[] }
    | { kind: "extends" }
  );

export type Tag =
  /** `depth` counts the conditions and loops around it. */
  | { kind: "text"; text: string; depth: number }
  | { kind: "print"; value: Expression; isDiscarded?: boolean }
  | { kind: "if"; branches: Branch[]; otherwise: Statement[] }
  | { kind: "set"; target: Target; value: Expression }
  | { kind: "capture"; target: Target; filters: Applied[]; body: Scope }
  | { kind: "filtered"; filters: Applied[]; body: Scope }
  | { kind: "with"; targets: Target[]; values: Expression[]; body: Scope }
  | { kind: "autoescape"; value: Expression; body: Scope }
  | { kind: "macro"; macro: MacroDefinition }
  | { kind: "callBlock"; call: Call; macro: MacroDefinition }
  | For
  | Block
  | Load;

/** `offset` is its place in the source. */
export type Statement = Tag & { offset: number };

export interface Template {
  /** How errors name it. */
  name: string;
  source: string;
  body: Scope;
  blocks: Map<string, Block>;
  /** Whether each literal text is printed with its offset and depth around it. */
  isMarked: boolean;
}

export type Node = Expression | Applied | Target | Statement;

/** Visits the nodes within any part of a tree, in order. Where `visit` says false, no deeper. */
export function walk(part: unknown, visit: (node: Node) => boolean | void): void {
  if (typeof part !== "object" || part === null || part instanceof Set) return;
  if ("kind" in part && visit(part as Node) === false) return;
  const children = Array.isArray(part) ? part : Object.values(part);
  for (let at = 0; at < children.length; at++) {
    if (typeof children[at] === "object") walk(children[at], visit);
  }
}
