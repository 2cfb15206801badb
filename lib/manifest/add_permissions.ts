import { YamlText } from "./edit_yaml.ts";

function insertPairs(source: YamlText, pairs: string[]): string | undefined {
  const { isMap, isScalar } = source.yaml;
  const { text, newline, document } = source;
  const top = document.contents;
  const section = isMap(top) ? top.get("permissions", true) : undefined;
  if (isMap(section)) return source.append(section, section.items.at(-1)?.value, pairs);
  if (isScalar(section) && section.range && !section.value) {
    return source.insert(text.lastIndexOf(":", section.range[0]) + 1, ` { ${pairs.join(", ")} }`);
  }
  // A key of its own would hide the rules that `<<` brings.
  if (section || (isMap(top) && top.has("<<"))) return undefined;
  if (isMap(top) && top.flow) return source.prepend(top, `permissions: { ${pairs.join(", ")} }`);
  const lines = ["permissions:", ...pairs.map((pair) => `  ${pair}`), ""];
  return text + (/[^\n]$/.test(text) ? newline : "") + lines.join(newline);
}

/** The pattern that selects one file of a config, and no other. */
export const patternFor = (file: string): string => `/${file.replace(/[\\*?[\]]| $/g, "\\$&")}`;

/** A setup.yaml's text with modes for some files, if all else can keep its meaning. */
export async function withPermissions(
  text: string,
  modes: Map<string, number>,
): Promise<string | undefined> {
  const rules = new Map<string, string>();
  for (const [file, mode] of modes) {
    rules.set(patternFor(file), mode.toString(8).padStart(4, "0"));
  }
  let source = await YamlText.of(text);
  const original = source;
  const added: string[] = [];
  for (const [pattern, mode] of rules) {
    const value = source.document.getIn(["permissions", pattern], true);
    if (source.yaml.isScalar(value) && value.range) {
      source = await YamlText.of(source.replace(value.range[0], value.range[1], `"${mode}"`));
    } else {added.push(
        `${/^[\w/.-]+$/.test(pattern) ? pattern : JSON.stringify(pattern)}: "${mode}"`,
      );}
  }
  const edited = added.length ? insertPairs(source, added) : source.text;
  const hasRules = (now: unknown, before: unknown) =>
    JSON.stringify(now) === JSON.stringify({ ...before as object, ...Object.fromEntries(rules) });
  return original.provedAt(edited, ["permissions"], hasRules);
}
