import type { List } from "../manifest/lists.ts";
import { libraries } from "../system/libraries.ts";

export type Matcher = (path: string) => boolean;

export const never: Matcher = () => false;

/** Configs often repeat a list. */
const compiled = new Map<string, Matcher>();

/** Compiles gitignore-style patterns. Unlike git's, `!name` also reaches into an excluded folder. */
export async function compilePatterns(list: List<string> | null | undefined): Promise<Matcher> {
  const patterns = list?.filter((each) => each !== null);
  if (!patterns?.length) return never;
  const key = patterns.join("\n");
  if (!compiled.has(key)) compiled.set(key, await compile(patterns));
  return compiled.get(key) ?? never;
}

async function compile(patterns: string[]): Promise<Matcher> {
  const { default: ignore } = await libraries.ignore();
  const matcherOf = (rules: string[]) =>
    ignore({ ignorecase: false, allowRelativePaths: true }).add(
      rules.map((rule) => rule.replace(/^(!?)\.\//, "$1/")),
    );
  const asGit = matcherOf(patterns);
  if (!patterns.some((pattern) => pattern.startsWith("!"))) return (path) => asGit.ignores(path);
  const rules = patterns.filter((pattern) => !/^!.*\/$/.test(pattern))
    .map((pattern) => ({
      negated: pattern.startsWith("!"),
      rule: matcherOf([pattern.replace(/^!/, "")]),
    }));
  return (path) =>
    asGit.ignores(path) && !rules.findLast(({ rule }) => rule.ignores(path))?.negated;
}
