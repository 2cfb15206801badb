import type { Held, Value } from "../../state/setting_records.ts";
import { isTable, sameValue } from "../values.ts";
import { type Form, formOf } from "./form.ts";
import { findAt, type Format, Malformed, type Outline, valueAt } from "./format.ts";
import { newlineOf } from "./lines.ts";
import { itemsOf, pieceOf } from "./pieces.ts";
import { Splicer } from "./splicer.ts";

const BOM = "\ufeff";

/** All but one key, and but the parents that hold nothing else. */
function apartFrom(data: Value | undefined, [name, ...below]: string[]): Value | undefined {
  if (name === undefined) return undefined;
  if (!isTable(data)) return data ?? undefined;
  const rest = Object.entries(data).flatMap(([each, value]) => {
    const kept = each === name ? apartFrom(value, below) : value;
    return kept === undefined ? [] : [[each, kept]];
  });
  return rest.length ? Object.fromEntries(rest) : undefined;
}

/** A file's text in one format. Each edit gives a new one, which has been parsed again. */
export class Document {
  readonly outline: Outline;
  readonly #isUnended: boolean;

  /** Throws `Malformed`. */
  constructor(readonly format: Format, readonly text: string) {
    const body = text.startsWith(BOM) ? text.slice(1) : text;
    this.#isUnended = /[^\n]$/.test(body);
    const ended = this.#isUnended ? body + newlineOf(body) : body;
    this.outline = { text: ended, ...format.parse(ended, this.#isUnended) };
  }

  /** Whether it holds no key and no comment. */
  get isBlank(): boolean {
    return /^\s*(\{\s*\}\s*)?$/.test(this.outline.text);
  }

  valueAt(key: string[]): Value | undefined {
    return valueAt(this.outline.data, key);
  }

  /** The parent of a key that holds a value, where it would have to hold keys. */
  obstacleTo(key: string[]): string[] | undefined {
    const parents = key.map((_, length) => key.slice(0, length));
    return parents.find((parent) => {
      const value = this.valueAt(parent);
      const [start, end] = findAt(this.outline.items, parent)?.value ?? [0, 1];
      return value !== undefined && !isTable(value) && (value !== null || start < end);
    });
  }

  formAt(key: string[]): Form {
    const { outline, outline: { text, items, braces } } = this;
    if (this.valueAt(key) !== undefined) {
      const span = findAt(items, key)?.value;
      const own = itemsOf(outline, key);
      const endsFile = own.some(({ end, value }) =>
        !text.slice(value?.[1] ?? end, -1).includes("\n")
      );
      return {
        spelling: span && text.slice(...span),
        pieces: own.map((item) => pieceOf(outline, item)),
        offset: own[0]?.start,
        isUnended: this.#isUnended && endsFile || undefined,
      };
    }
    const depth = key.findLastIndex((_, length) =>
      this.valueAt(key.slice(0, length)) !== undefined
    );
    const parent = key.slice(0, depth);
    const around = findAt(braces, parent);
    if (!around) {
      const isBare = depth ? this.valueAt(parent) === null : !items.length;
      return { depth, empty: isBare ? null : undefined };
    }
    const inside = text.slice(around.start, around.end);
    return { depth, empty: inside.trim() ? undefined : inside };
  }

  /** Gives nothing unless the result means the old data plus this change. */
  with(key: string[], value: Value | undefined, form: Form = {}): Document | undefined {
    const splicer = () => new Splicer(this.format, this.outline);
    const attempts = value === undefined ? [() => splicer().remove(key, form)] : [
      ...form.pieces ? [() => splicer().restore(key, form)] : [],
      () => splicer().set({ key, value, comment: form.comment }),
      () => splicer().set({ key, value, comment: form.comment, goesFirst: true }),
    ];
    // The last resort gives the file its last newline, which may be part of a value by now.
    for (const isEnded of [false, true]) {
      for (const attempt of attempts) {
        try {
          const edited = new Document(this.format, this.#framed(attempt(), key, form, isEnded));
          const [before, after] = [this, edited].map(({ outline }) => apartFrom(outline.data, key));
          if (sameValue(edited.valueAt(key), value) && sameValue(before, after)) return edited;
        } catch (error) {
          if (!(error instanceof Malformed)) throw error;
        }
      }
    }
  }

  #framed(body: string, key: string[], form: Form, isEnded: boolean): string {
    // An empty last line cannot lack its newline, so a file that lost its last key may have one.
    const isBack = form.spelling === undefined || this.valueAt(key) === undefined;
    const wasOpen = form.isUnended && isBack;
    const isOpen = !isEnded && (this.#isUnended || wasOpen);
    const ended = isOpen ? body.replace(/(?<=[^\r\n])\r?\n$/, "") : body;
    return (this.text.startsWith(BOM) ? BOM : "") + ended;
  }
}

/**
 * Removals come last, so that no parent is empty in between. Old keys come back from the top down,
 * each to its neighbour. A new table comes before those within it.
 */
export function inWritingOrder<T extends { key: string[]; after: Held }>(writes: T[]): T[] {
  const isRemoval = ({ after }: T) => Number(after.value === undefined);
  const offsetOf = ({ after }: T) => formOf(after).offset ?? 0;
  return writes.toSorted((a, b) =>
    isRemoval(a) - isRemoval(b) || offsetOf(a) - offsetOf(b) || a.key.length - b.key.length
  );
}
