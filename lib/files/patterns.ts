import type { List } from "../manifest/shapes.ts";
import { libraries } from "../system/libraries.ts";

export type Matcher = (path: string) => boolean;

export const never: Matcher = () => false;

/** Compiles gitignore-style patterns. Unlike git's, `!name` also reaches into an excluded folder. */
export async function compilePatterns(list: List<string> | null | undefined): Promise<Matcher> {
  const patterns = list?.filter((each) => each !== null);
  if (!patterns?.length) return never;
  const { default: ignore } = await libraries.ignore();
  const compile = (rules: string[]) =>
    ignore({ ignorecase: false, allowRelativePaths: true }).add(
      rules.map((rule) => rule.replace(/^(!?)\.\//, "$1/")),
    );
  const asGit = compile(patterns);
  const rules = patterns.filter((pattern) => !/^!.*\/$/.test(pattern))
    .map((pattern) => ({
      negated: pattern.startsWith("!"),
      rule: compile([pattern.replace(/^!/, "")]),
    }));
  return (path) =>
    asGit.ignores(path) && !rules.findLast(({ rule }) => rule.ignores(path))?.negated;
}
