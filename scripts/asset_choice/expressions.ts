// As much of aqua's two little languages as its registry uses. Anything else throws.

function compareVersions(left: string, right: string): number {
  const [a, b] = [left, right].map((text) => {
    const [, numbers, prerelease] = text.match(/^v?(\d+(?:\.\d+)*)(?:-?([^+]+))?/) ?? [];
    return { numbers: numbers?.split(".").map(Number), prerelease };
  });
  if (!a.numbers || !b.numbers) return NaN;
  for (let at = 0; at < Math.max(a.numbers.length, b.numbers.length); at++) {
    const difference = (a.numbers[at] ?? 0) - (b.numbers[at] ?? 0);
    if (difference) return difference;
  }
  if (!a.prerelease || !b.prerelease) return Number(!a.prerelease) - Number(!b.prerelease);
  return a.prerelease.localeCompare(b.prerelease, "en", { numeric: true });
}

function inRange(version: string, range: string): boolean {
  return range.split(",").every((bound) => {
    const [, operator, limit] = bound.trim().match(/^([<>!=]*)\s*(.*)$/) ?? [];
    const order = compareVersions(version, limit);
    if (operator === "!=") return order !== 0;
    if (order === 0) return !operator || operator.includes("=");
    return order < 0 ? operator.includes("<") : order > 0 && operator.includes(">");
  });
}

function holds(term: string, tag: string, semver: string): boolean {
  if (term === "true" || term === "false") return term === "true";
  const texts = [...term.matchAll(/"([^"]*)"/g)].map(([, text]) => text);
  if (/^semver\("[^"]*"\)$/.test(term)) return inRange(semver, texts[0]);
  if (term.startsWith("not ")) return !holds(term.slice("not ".length), tag, semver);
  if (/^\(.*\)$/.test(term)) return satisfies(term.slice(1, -1), tag, semver);
  if (/^semverWithVersion\("[^"]*", trimPrefix\(Version, /.test(term)) {
    return inRange(FUNCTIONS.trimPrefix(texts[1], tag), texts[0]);
  }
  const [, subject, operator] =
    term.match(/^(Version|SemVer) (==|!=|in|startsWith|contains|matches) /) ?? [];
  if (!subject) throw new Error(`unknown constraint: ${term}`);
  const value = subject === "Version" ? tag : semver;
  if (operator === "startsWith") return value.startsWith(texts[0]);
  if (operator === "contains") return value.includes(texts[0]);
  if (operator === "matches") return new RegExp(JSON.parse(`"${texts[0]}"`)).test(value);
  return texts.includes(value) === (operator !== "!=");
}

function splitOutsideBrackets(text: string, operator: RegExp): string[] {
  const isOutside = (at: number) =>
    text.slice(0, at).split("(").length === text.slice(0, at).split(")").length;
  return text.replace(operator, (match, at) => isOutside(at) ? "\0" : match).split("\0");
}

/** Evaluates a `version_constraint`. */
export function satisfies(constraint: string, tag: string, semver: string): boolean {
  return splitOutsideBrackets(constraint, /\s(?:or|\|\|)\s/g).some((clause) =>
    splitOutsideBrackets(clause, /\s(?:and|&&)\s/g).every((term) => holds(term.trim(), tag, semver))
  );
}

const FUNCTIONS: Record<string, (...args: string[]) => string> = {
  trimV: (text) => text.replace(/^v/, ""),
  title: (text) => text[0].toUpperCase() + text.slice(1),
  trimPrefix: (prefix, text) => text.startsWith(prefix) ? text.slice(prefix.length) : text,
  trimSuffix: (suffix, text) => text.endsWith(suffix) ? text.slice(0, -suffix.length) : text,
  replace: (old, replacement, text) => text.replaceAll(old, replacement),
  regexFind: (pattern, text) => text.match(pattern)?.[0] ?? "",
};

/** Fills in a Go template. */
export function render(template: string, values: Record<string, string>): string {
  return template.replace(/\{\{(.*?)\}\}/g, (_, pipeline: string) => {
    const unknown = new Error(`unknown template: ${pipeline}`);
    const valueOf = (word: string) => {
      const value = word.startsWith('"') ? word.slice(1, -1) : values[word.slice(1)];
      if (value === undefined) throw unknown;
      return value;
    };
    let piped: string[] = [];
    for (const command of pipeline.split("|")) {
      const [first = "", ...args] = command.match(/"[^"]*"|\S+/g) ?? [];
      piped = [FUNCTIONS[first]?.(...args.map(valueOf), ...piped) ?? valueOf(first)];
    }
    return piped[0];
  });
}
