import { spend } from "../python/limits.ts";
import { takes } from "../python/signature.ts";
import { capitalize } from "../python/strings.ts";
import { countOf, isTrue, Markup } from "../python/values.ts";
import type { Run } from "./frame.ts";

const WORDS = ("lorem ipsum dolor sit amet consectetur adipiscing elit sed do eiusmod tempor " +
  "incididunt ut labore et dolore magna aliqua enim ad minim veniam quis nostrud").split(" ");

/** Choices that look random, but are the same on every run, so that the file converges. */
export function seededRandom(seed: string): (limit: number) => number {
  let state = 0;
  for (const letter of seed) state = Math.imul(state, 31) + letter.charCodeAt(0) | 0;
  return (limit) => {
    state = state + 0x9e3779b9 | 0;
    let mixed = Math.imul(state ^ state >>> 16, 0x85ebca6b);
    mixed = Math.imul(mixed ^ mixed >>> 13, 0xc2b2ae35);
    return Math.floor(((mixed ^ mixed >>> 16) >>> 0) / 2 ** 32 * limit);
  };
}

function paragraph({ random }: Run, words: number): string {
  const sentences: string[] = [];
  for (let left = words; left > 0;) {
    const length = Math.min(left, 10 + random(10));
    spend(length);
    sentences.push(capitalize(Array.from({ length }, () => WORDS[random(WORDS.length)]).join(" ")));
    left -= length;
  }
  return `${sentences.join(". ")}.`;
}

export const lipsum = takes<Run>(
  "n? html? min? max?",
  (run, count = 5n, html = true, min = 20n, max = 100n) => {
    const [length, least, most] = [count, min, max].map(countOf);
    if (least >= most) throw new Error("lipsum needs a min below its max");
    spend(Math.max(0, length));
    const texts = Array.from({ length }, () => paragraph(run, least + run.random(most - least)));
    if (!isTrue(html)) return texts.join("\n\n");
    return new Markup(texts.map((text) => `<p>${text}</p>`).join("\n"));
  },
);
