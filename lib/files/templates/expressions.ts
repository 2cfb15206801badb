import * as emit from "./emit.ts";
import type { Arguments, Expression, Names } from "./emit.ts";
import type { Tokens } from "./lexer.ts";

const CONSTANT = /^([Tt]rue|[Ff]alse|[Nn]one)$/;
const COMPARISONS = ["==", "!=", "<", "<=", ">", ">=", "in"];
const TESTS_OF_KIND =
  /^(defined|undefined|none|string|number|integer|float|mapping|boolean|true|false)$/;

/** Reads Jinja2's expression grammar, and writes each part through `emit`. */
export class ExpressionReader {
  constructor(private readonly tokens: Tokens, private readonly names: Names) {}

  /** An expression, or several with commas between them. */
  tuple(one: () => Expression = () => this.conditional()): Expression {
    const items = [one()];
    if (!this.tokens.sees([","])) return items[0];
    while (this.tokens.take(",") && this.tokens.peek() && !this.tokens.sees([")"])) {
      items.push(one());
    }
    return { ...listOf(items), tuple: true };
  }

  conditional(): Expression {
    let value = this.or();
    while (this.tokens.take("if")) {
      const test = this.or().code;
      const other = this.tokens.take("else") ? this.conditional() : undefined;
      value = {
        code: `(${value.code} if ${test} else ${other?.code ?? '""'})`,
        loose: `(${emit.loosely(value)} if ${test} else ${other ? emit.loosely(other) : '""'})`,
      };
    }
    return value;
  }

  or(): Expression {
    return this.#chain(["or"], () => this.#chain(["and"], () => this.#not()));
  }

  arguments(): Arguments {
    const args: Arguments = { positional: [], named: [] };
    if (!this.tokens.take("(")) return args;
    this.#separated(")", () => {
      if (!this.tokens.sees(["="], 1)) return args.positional.push(this.conditional());
      const name = this.tokens.next("name");
      this.tokens.expect("=");
      args.named.push([name, this.conditional()]);
    });
    return args;
  }

  #separated<T>(closer: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.tokens.take(closer)) {
      items.push(item());
      if (!this.tokens.sees([closer])) this.tokens.expect(",");
    }
    return items;
  }

  #chain(operators: string[], operand: () => Expression): Expression {
    let value = operand();
    for (let operator; (operator = this.tokens.take(...operators));) {
      value = emit.binary(operator, value, operand());
    }
    return value;
  }

  #not(): Expression {
    return this.tokens.take("not") ? { code: `(not ${this.#not().code})` } : this.#comparison();
  }

  #comparison(): Expression {
    const sum = () => this.#chain(["+", "-"], () => this.#concatenation());
    const links: string[] = [];
    let left = sum();
    for (;;) {
      const negated = this.tokens.sees(["in"], 1) && this.tokens.take("not");
      const operator = this.tokens.take(...COMPARISONS);
      if (!operator) return links.length ? { code: `(${links.join(" and ")})` } : left;
      const right = sum();
      links.push(emit.binary(negated ? "not in" : operator, left, right).code);
      left = right;
    }
  }

  #concatenation(): Expression {
    const product = () =>
      this.#chain(["*", "/", "//", "%"], () => this.#chain(["**"], () => this.#filtered()));
    const parts = [product()];
    while (this.tokens.take("~")) parts.push(product());
    return parts.length === 1
      ? parts[0]
      : { code: emit.python("concat", ...parts.map(({ code }) => code)) };
  }

  #filtered(): Expression {
    let value = this.#signed();
    for (let operator; (operator = this.tokens.take("|", "is"));) {
      value = operator === "is"
        ? this.#test(value)
        : emit.filter(value, this.tokens.next("name"), this.arguments(), this.names);
    }
    return value;
  }

  #signed(): Expression {
    const sign = this.tokens.take("-", "+");
    if (!sign) return this.#postfix(this.#primary());
    return sign === "-" ? { code: `(-${this.#signed().code})` } : this.#signed();
  }

  #test(subject: Expression): Expression {
    const not = this.tokens.take("not") ?? "";
    const name = this.tokens.next("name").replace(CONSTANT, (word) => word.toLowerCase());
    const next = this.tokens.peek();
    const hasBareArgument = next && (next.type !== "operator" || this.tokens.sees(["[", "{"])) &&
      !this.tokens.sees(["else", "or", "and", "if", "is", "recursive"]);
    const args = hasBareArgument
      ? this.#postfix(this.#primary()).code
      : emit.argumentList(this.arguments());
    return {
      code: `(${
        TESTS_OF_KIND.test(name) ? emit.loosely(subject) : subject.code
      } is ${not} ${name}(${args}))`,
    };
  }

  #primary(): Expression {
    const { tokens } = this;
    const type = tokens.peek()?.type;
    if (type === "number") return { code: tokens.next(type).replaceAll("_", "") };
    if (type === "string") {
      let text = "";
      while (tokens.peek()?.type === type) text += tokens.next(type);
      return { code: emit.quote(text) };
    }
    if (type === "name") {
      const name = tokens.next(type);
      if (CONSTANT.test(name)) return { code: name.toLowerCase() };
      return tokens.sees(["("])
        ? emit.callFunction(name, this.arguments(), this.names)
        : emit.variable(name, this.names);
    }
    if (tokens.take("[")) return listOf(this.#separated("]", () => this.conditional()));
    if (tokens.take("{")) {
      return emit.mapping(this.#separated("}", () => {
        const key = this.conditional().code;
        tokens.expect(":");
        return [key, this.conditional().code];
      }));
    }
    if (!tokens.take("(")) tokens.fail("an expression");
    const inner = tokens.sees([")"]) ? { code: "[]", tuple: true } : this.tuple();
    tokens.expect(")");
    return inner;
  }

  #postfix(value: Expression): Expression {
    const { tokens } = this;
    for (let operator; (operator = tokens.take(".", "["));) {
      if (operator === "[") {
        value = this.#subscript(value);
        continue;
      }
      const name = tokens.next(tokens.peek()?.type === "number" ? "number" : "name");
      if (tokens.sees(["("])) value = emit.callMethod(value, name, this.arguments());
      else value = emit.member(value, /^\d/.test(name) ? `[${name}]` : `.${name}`, `.${name}`);
    }
    return value;
  }

  #subscript(base: Expression): Expression {
    const bound = () => this.tokens.sees([":", "]"]) ? { code: "" } : this.conditional();
    const bounds = [bound()];
    while (this.tokens.take(":")) bounds.push(bound());
    this.tokens.expect("]");
    const accessor = `[${bounds.map(({ code }) => code).join(":")}]`;
    if (bounds.length > 1) return { code: base.code + accessor };
    return emit.member(
      base,
      accessor,
      /^\[["\d]/.test(accessor) ? accessor : `[${bounds[0].path?.label ?? "…"}]`,
    );
  }
}

function listOf(items: Expression[]): Expression {
  return {
    code: `[${items.map(({ code }) => code).join(", ")}]`,
    loose: `[${items.map(emit.loosely).join(", ")}]`,
  };
}
