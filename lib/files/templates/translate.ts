import { HERE, inOrder, loosely, type Names, printed } from "./emit.ts";
import { ExpressionReader } from "./expressions.ts";
import { splitTemplate, Tokens } from "./lexer.ts";

/** Unicode sets these aside for internal use, so no real text holds them. */
export const MARK = { start: "\ufdd0", body: "\ufdd1", end: "\ufdd2" };

/**
 * Rewrites a dotdrop template for MiniJinja, with every tag on the line where it stood. With
 * `marked`, each literal text is printed with its offset and nesting depth around it.
 */
export function translate(name: string, source: string, names: Names, marked = false): string {
  let code = "";
  let offset = 0;
  let depth = 0;
  let line = 1;
  for (const piece of splitTemplate(source)) {
    const newlines = source.slice(offset, piece.start).replace(/[^\n]/g, "");
    if (newlines) code += `{#${newlines}#}`;
    offset = piece.start;
    line += newlines.length;
    if (piece.type === "text") {
      const text = source.slice(piece.start, piece.end).replace(/\{(?=[{%#]|$)/g, '{{ "{" }}');
      code += marked ? `${MARK.start}${piece.start},${depth}${MARK.body}${text}${MARK.end}` : text;
      offset = piece.end;
      line += text.split("\n").length - 1;
      continue;
    }
    const tokens = new Tokens(piece.tokens, piece.start);
    const reader = new ExpressionReader(tokens, names);
    if (piece.type === "block") {
      depth += tokens.sees(["if", "for"]) ? 1 : tokens.sees(["endif", "endfor"]) ? -1 : 0;
    }
    const tag = piece.type === "print"
      ? `{{ ${printed(reader.tuple())} }}`
      : `{% ${statement(tokens, reader)} %}`;
    if (tokens.peek()) tokens.fail("the end of the tag");
    code += tag.replaceAll(HERE, `"${name}:${line}"`);
  }
  return code;
}

function statement(tokens: Tokens, reader: ExpressionReader): string {
  const word = tokens.next("name");
  switch (word) {
    case "if":
    case "elif":
      return `${word} ${reader.tuple().code}`;
    case "for": {
      const target = tokens.until("in");
      tokens.expect("in");
      const items = inOrder(reader.tuple(() => reader.or()));
      const condition = tokens.take("if") ? `if ${reader.conditional().code}` : "";
      return `for ${target} in ${items} ${condition} ${tokens.until()}`;
    }
    case "set": {
      const target = tokens.until("=", "|");
      return tokens.take("=")
        ? `set ${target.includes(",") ? `(${target})` : target} = ${loosely(reader.tuple())}`
        : `set ${target} ${tokens.until()}`;
    }
    case "with": {
      const assignments: string[] = [];
      while (tokens.peek()) {
        const target = tokens.until("=");
        tokens.expect("=");
        assignments.push(`${target} = ${loosely(reader.conditional())}`);
        tokens.take(",");
      }
      return `with ${assignments.join(", ")}`;
    }
    case "macro":
      return macro(tokens, reader);
    case "include":
    case "import":
    case "from":
    case "extends":
      return `${word} _template(${HERE}, ${reader.conditional().code})[0][0] ${
        tokens.until().replace(/with(out)? context$/, "")
      }`;
    default:
      return `${word} ${tokens.until()}`;
  }
}

/** Defaults move into the body, where they can see the other arguments. */
function macro(tokens: Tokens, reader: ExpressionReader): string {
  const name = tokens.next("name");
  const parameters: string[] = [];
  let defaults = "";
  tokens.expect("(");
  while (!tokens.take(")")) {
    const parameter = tokens.next("name");
    parameters.push(parameter);
    if (tokens.take("=")) {
      defaults +=
        ` %}{% set ${parameter} = ${parameter} if ${parameter} is defined else ${reader.conditional().code}`;
    }
    if (!tokens.sees([")"])) tokens.expect(",");
  }
  return `macro ${name}(${parameters.join(", ")})${defaults}`;
}
