import { UsageError } from "../../system/errors.ts";
import { libraries } from "../../system/libraries.ts";
import { MARK } from "./translate.ts";

/** Replaces the text from `start` to `end` of the rendering. */
interface Edit {
  start: number;
  end: number;
  text: string;
}

/** A stretch of the rendering that is the template's own text, found there at `source`. */
interface Literal {
  start: number;
  end: number;
  source: number;
  depth: number;
}

export type Carried = { template: string } | { stuck: Edit[] };

type Part = { value: string; added: boolean; removed: boolean };

function editsOf(parts: Part[], from: number): Edit[] {
  const edits: Edit[] = [];
  let offset = from;
  for (const { value, added, removed } of parts) {
    if ((added || removed) && edits.at(-1)?.end !== offset) {
      edits.push({ start: offset, end: offset, text: "" });
    }
    if (added) edits[edits.length - 1].text += value;
    else offset += value.length;
    if (removed) edits[edits.length - 1].end = offset;
  }
  return edits;
}

function literalsOf(marked: string): Literal[] {
  const literals: Literal[] = [];
  let markers = 0;
  const pattern = new RegExp(
    `${MARK.start}(\\d+),(\\d+)${MARK.body}([^${MARK.start}${MARK.end}]*)${MARK.end}`,
    "g",
  );
  for (const { index, 0: whole, 1: source, 2: depth, 3: text } of marked.matchAll(pattern)) {
    literals.push({
      start: index - markers,
      end: index - markers + text.length,
      source: Number(source),
      depth: Number(depth),
    });
    markers += whole.length - text.length;
  }
  // An insertion between two literals goes to the one under fewer conditions.
  return literals.sort((a, b) => a.depth - b.depth);
}

/**
 * Moves the difference between a rendering and its edited copy into the template. The result
 * counts only if it renders to exactly the edited text; otherwise the edits in doubt come back.
 */
export async function carryBack(
  template: string,
  edited: string,
  render: (source: string, marked?: boolean) => string,
): Promise<Carried> {
  const { diffLines, diffWordsWithSpace } = await libraries.diff();
  const rendered = render(template);
  const tryRender = (source: string, marked = false) => {
    try {
      return render(source, marked);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
    }
  };
  const literals = literalsOf(tryRender(template, true) ?? "");
  const inTemplate = ({ start, end, text }: Edit): Edit | undefined => {
    const home = literals.find((literal) => literal.start <= start && end <= literal.end);
    return home &&
      { start: home.source + start - home.start, end: home.source + end - home.start, text };
  };

  const lineEdits = editsOf(diffLines(rendered, edited), 0);
  const moved = lineEdits.map((edit) => {
    const whole = inTemplate(edit);
    return whole
      ? [whole]
      : editsOf(diffWordsWithSpace(rendered.slice(edit.start, edit.end), edit.text), edit.start)
        .map(inTemplate);
  });
  const stuck = lineEdits.filter((_, index) => moved[index].includes(undefined));
  if (stuck.length) return { stuck };

  // A loop shows one literal many times, and the same edit to each is one edit.
  const edits = [
    ...new Map(moved.flat().map((edit) => [JSON.stringify(edit), edit as Edit])).values(),
  ];
  const result = edits.sort((a, b) => b.start - a.start)
    .reduce((text, edit) => text.slice(0, edit.start) + edit.text + text.slice(edit.end), template);
  return tryRender(result) === edited ? { template: result } : { stuck: lineEdits };
}
