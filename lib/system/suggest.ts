import { levenshteinDistance } from "@std/text/levenshtein-distance";

const fold = (word: string) => word.toLowerCase().replaceAll("_", "-");

/** ` Did you mean "x"?` for the choice that a mistyped word is close to, or nothing. */
export function didYouMean(word: string, choices: Iterable<string>): string {
  if (word.length > 100) return "";
  let best: string | undefined;
  let bestDistance = Math.max(word.length > 4 ? 2 : 1, Math.floor(word.length / 3)) + 1;
  for (const choice of choices) {
    // Swapped letters are one slip, not two.
    const isShuffled = [...word].sort().join() === [...choice].sort().join();
    const isStart = word.length > 2 && fold(choice).startsWith(fold(word));
    const distance = Math.min(
      levenshteinDistance(fold(word), fold(choice)) - Number(isShuffled),
      isStart ? 1 : Infinity,
    );
    if (distance < bestDistance && distance < choice.length) {
      [best, bestDistance] = [choice, distance];
    }
  }
  return best === undefined ? "" : ` Did you mean "${best}"?`;
}
