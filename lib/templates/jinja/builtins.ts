import { didYouMean } from "../../system/suggest.ts";
import { type Builtin, entryOf } from "../python/signature.ts";
import type { Keywords, Value } from "../python/values.ts";
import { EXTRA_FILTERS } from "./extras.ts";
import { frameFilters } from "./filters/in_frame.ts";
import { NUMBER_FILTERS } from "./filters/numbers.ts";
import { SEQUENCE_FILTERS } from "./filters/sequences.ts";
import { TEXT_FILTERS } from "./filters/text.ts";
import { WEB_FILTERS } from "./filters/web.ts";
import type { Frame } from "./frame.ts";
import { type Statement, type Template, walk } from "./syntax.ts";
import { TESTS } from "./tests.ts";

type Kind = "filter" | "test";
type OwnFilters = Map<string, Builtin>;

const FILTERS = {
  ...NUMBER_FILTERS,
  ...SEQUENCE_FILTERS,
  ...TEXT_FILTERS,
  ...WEB_FILTERS,
  ...EXTRA_FILTERS,
};
const FRAME_FILTERS = frameFilters(applyBuiltin, FILTERS);

/** The tests `filter` and `test` ask whether one of a name exists. */
const isKind = (name: string): name is Kind => name === "filter" || name === "test";

function exists(kind: Kind, name: string, own: OwnFilters): boolean {
  if (kind === "test") return isKind(name) || Object.hasOwn(TESTS, name);
  return own.has(name) || Object.hasOwn(FILTERS, name) || Object.hasOwn(FRAME_FILTERS, name);
}

function unknown(kind: Kind, name: string, own: OwnFilters): string {
  const names = Object.keys(kind === "test" ? TESTS : { ...FILTERS, ...FRAME_FILTERS });
  return `unknown ${kind} "${name}".${didYouMean(name, [...names, ...own.keys()])}`;
}

export function applyBuiltin(
  frame: Frame,
  kind: Kind,
  name: string,
  subject: Value,
  args: Value[],
  keywords: Keywords,
): Value {
  const own = frame.run.host.filters;
  if (!exists(kind, name, own)) throw new Error(unknown(kind, name, own));
  if (kind === "test") {
    if (!isKind(name)) return TESTS[name](subject, args, keywords);
    if (typeof subject === "string" && !args.length) return exists(name, subject, own);
    throw new Error(`the test "${name}" works on a name, and takes no argument`);
  }
  const inFrame = own.has(name) ? undefined : entryOf(FRAME_FILTERS, name);
  return (inFrame?.(frame) ?? own.get(name) ?? FILTERS[name])(subject, args, keywords);
}

/** The first filter or test that does not exist. Under a condition, one fails only when it runs. */
export function findUnknown(
  template: Template,
  own: OwnFilters,
): { offset: number; message: string } | undefined {
  let found: { offset: number; message: string } | undefined;
  function checkExpressions(part: unknown, offset: number): void {
    walk(part, (node) => {
      if ((node.kind === "filter" || node.kind === "test") && !exists(node.kind, node.name, own)) {
        found ??= { offset, message: unknown(node.kind, node.name, own) };
      }
      if ("offset" in node) check(node, false);
      return node.kind !== "choice" && !("offset" in node);
    });
  }
  function check(node: Statement, isConditional: boolean): void {
    if (node.kind === "text") return;
    if (node.kind === "if") {
      const inside = [...node.branches.flatMap((branch) => branch.statements), ...node.otherwise];
      return inside.forEach((each) => check(each, true));
    }
    // A scope within a condition is checked like any other.
    const outer = [
      "items",
      "values",
      "call",
      "template",
      ...node.kind === "autoescape" ? [] : ["value"],
    ];
    const parts = Object.entries(node).filter(([key]) => !isConditional || !outer.includes(key));
    checkExpressions(parts.map(([, part]) => part), node.offset);
  }
  template.body.statements.forEach((each) => check(each, false));
  return found;
}
