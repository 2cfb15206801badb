import { YamlText } from "./edit_yaml.ts";

const READS_AS_ANOTHER_TYPE = /^(null|true|false|yes|no|on|off|y|n)$/i;

function insertName(source: YamlText, environment: string, name: string): string | undefined {
  const { isMap, isSeq, isScalar } = source.yaml;
  const section = source.document.getIn(["environments", environment], true);
  if (isScalar(section) && section.value === "" && section.range) {
    const colon = source.text.lastIndexOf(":", section.range[0]);
    return source.insert(colon + 1, ` { configs: [${name}] }`);
  }
  if (!isMap(section)) return undefined;
  const list = section.get("configs", true);
  if (isSeq(list)) return source.append(list, list.items.at(-1), [list.flow ? name : `- ${name}`]);
  if (isScalar(list) && list.range) {
    const [start, end] = list.range;
    const one = source.text.slice(start, end);
    return source.replace(start, end, one ? `[${one}, ${name}]` : ` [${name}]`);
  }
  // A key of its own would hide the list that `<<` brings.
  return list || section.has("<<") ? undefined : source.prepend(section, `configs: [${name}]`);
}

/** The manifest's text with a config added to one environment, if all else can keep its meaning. */
export async function withConfigAdded(
  text: string,
  environment: string,
  config: string,
): Promise<string | undefined> {
  const source = await YamlText.of(text);
  const literal = config.replaceAll("$", () => "$$");
  const isPlain = /^[A-Za-z_][\w.+-]*$/.test(literal) && !READS_AS_ANOTHER_TYPE.test(literal);
  const edited = insertName(source, environment, isPlain ? literal : JSON.stringify(literal));
  const isAppended = (now: unknown, before: unknown) =>
    JSON.stringify(now) === JSON.stringify([before || [], literal].flat());
  const path = ["environments", environment, "configs"];
  return edited !== undefined && source.differsOnlyAt(edited, path, isAppended)
    ? edited
    : undefined;
}
