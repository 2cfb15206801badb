export class TemplateSyntaxError extends Error {
  constructor(message: string, readonly offset: number) {
    super(message);
  }
}

export interface Token {
  type: "name" | "number" | "string" | "operator";
  /** For a string, its value. */
  text: string;
}

/** A stretch of a template. For text, `start` and `end` leave out what trimming removes. */
export type Piece =
  & { start: number; end: number }
  & ({ type: "text" } | { type: "print" | "block"; tokens: Token[] });

const OPENING = /\{([{%#])@@([-+]?)/g;
const TOKEN =
  /\s*(?:([-+]?)@@([}%])\}|([\p{L}_][\p{L}\p{N}_]*)|(0[xob][\da-f_]+|(?<!\.)\d[\d_]*(?:\.\d[\d_]*)?(?:e[+-]?\d+)?|\d+)|("(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*')|(\*\*|\/\/|[=!<>]=|[-+*\/%~\[\](){}<>=.:|,]))/iuy;
const COMMENT_END = /([-+]?)@@#\}/g;
const RAW_END = /\{%@@([-+]?)\s*endraw\s*([-+]?)@@%\}/g;
const ESCAPES: Record<string, string> = {
  "\n": "",
  "\\": "\\",
  "'": "'",
  '"': '"',
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
};

function matchAt(pattern: RegExp, source: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(source);
}

function stringValue(literal: string): string {
  return literal.slice(1, -1).replace(
    /\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U000[\da-fA-F]{5}|[0-7]{1,3}|[^])/g,
    (whole, code: string) => {
      if (/^[0-7]/.test(code)) return String.fromCodePoint(parseInt(code, 8));
      return code.length > 1
        ? String.fromCodePoint(parseInt(code.slice(1), 16))
        : ESCAPES[code] ?? whole;
    },
  );
}

function readTag(
  source: string,
  start: number,
  from: number,
  closer: string,
): { tokens: Token[]; end: number; sign: string } {
  const tokens: Token[] = [];
  for (let offset = from;;) {
    const match = matchAt(TOKEN, source, offset);
    if (!match || (match[2] && match[2] !== closer)) {
      throw new TemplateSyntaxError(
        `this tag holds a stray character or is not closed with @@${closer}}`,
        start,
      );
    }
    const [whole, sign, closing, name, number, string, operator] = match;
    offset += whole.length;
    if (closing) return { tokens, end: offset, sign };
    if (string) tokens.push({ type: "string", text: stringValue(string) });
    else {
      tokens.push({
        type: name ? "name" : number ? "number" : "operator",
        text: name ?? number ?? operator,
      });
    }
  }
}

/** Splits a template with dotdrop's delimiters, trimming as Jinja's trim_blocks and lstrip_blocks do. */
export function splitTemplate(source: string): Piece[] {
  const pieces: Piece[] = [];
  let offset = 0;
  const addText = (until: number, sign: string, isBlock: boolean) => {
    const text = source.slice(offset, until);
    // Searching the whole source would pass over one long line again for each of its tags.
    const lineStart = offset + text.lastIndexOf("\n") + 1;
    const startsLine = lineStart === 0 || source[lineStart - 1] === "\n";
    const indentsTag = isBlock && sign !== "+" && startsLine &&
      !source.slice(lineStart, until).trim();
    pieces.push({
      type: "text",
      start: offset,
      end: sign === "-" ? offset + text.trimEnd().length : indentsTag ? lineStart : until,
    });
  };
  const moveAfter = (end: number, sign: string, isBlock: boolean) => {
    offset = end;
    if (sign === "-") { while (/\s/.test(source[offset] ?? "")) offset++; }
    else if (isBlock && sign !== "+" && source[offset] === "\n") offset++;
  };

  for (let opening; (opening = matchAt(OPENING, source, offset));) {
    const { index: start, 0: { length }, 1: kind, 2: sign } = opening;
    addText(start, sign, kind !== "{");
    if (kind === "#") {
      const closing = matchAt(COMMENT_END, source, start + length);
      if (!closing) throw new TemplateSyntaxError("this comment is not closed with @@#}", start);
      moveAfter(closing.index + closing[0].length, closing[1], true);
      continue;
    }
    const tag = readTag(source, start, start + length, kind === "{" ? "}" : "%");
    if (kind === "%" && tag.tokens.length === 1 && tag.tokens[0].text === "raw") {
      const closing = matchAt(RAW_END, source, tag.end);
      if (!closing) throw new TemplateSyntaxError("this raw block has no endraw", start);
      moveAfter(tag.end, tag.sign, false);
      addText(closing.index, closing[1], true);
      moveAfter(closing.index + closing[0].length, closing[2], true);
    } else {
      pieces.push({
        type: kind === "{" ? "print" : "block",
        tokens: tag.tokens,
        start,
        end: tag.end,
      });
      moveAfter(tag.end, tag.sign, kind === "%");
    }
  }
  addText(source.length, "", false);
  return pieces;
}

/** Reads one tag's tokens from left to right. */
export class Tokens {
  #index = 0;

  constructor(private readonly tokens: Token[], private readonly offset: number) {}

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.#index + ahead];
  }

  /** Whether the word or operator ahead is one of `words`. */
  sees(words: string[], ahead = 0): boolean {
    const token = this.peek(ahead);
    return token !== undefined && token.type !== "string" && words.includes(token.text);
  }

  take(...words: string[]): string | undefined {
    return this.sees(words) ? this.tokens[this.#index++].text : undefined;
  }

  expect(word: string): void {
    if (!this.take(word)) this.fail(`"${word}"`);
  }

  next(type: Token["type"]): string {
    return this.peek()?.type === type ? this.tokens[this.#index++].text : this.fail(`a ${type}`);
  }

  /** The tokens up to one of `stops` or the end, as they are. */
  until(...stops: string[]): string {
    const words: string[] = [];
    for (let token; (token = this.peek()) && !this.sees(stops); this.#index++) {
      words.push(token.type === "string" ? JSON.stringify(token.text) : token.text);
    }
    return words.join(" ");
  }

  fail(wanted: string): never {
    const found = this.peek() ? `"${this.peek()?.text}"` : "the end of the tag";
    throw new TemplateSyntaxError(`expected ${wanted}, found ${found}`, this.offset);
  }
}
