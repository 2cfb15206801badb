import { libraries } from "../system/libraries.ts";

/** The manifest's text with a config added to an environment, and all else as it was written. */
export async function withConfigAdded(
  text: string,
  environment: string,
  config: string,
): Promise<string | undefined> {
  const { parseDocument, isMap, isSeq, isNode } = await libraries.yaml();
  const parse = (source: string) => parseDocument(source, { schema: "failsafe" });
  const section = parse(text).getIn(["environments", environment], true);
  if (!isMap(section) || !section.range) return undefined;
  const list = section.get("configs", true);
  const name = /^\w[\w.+-]*$/.test(config) && !/^null$/i.test(config)
    ? config
    : JSON.stringify(config);
  const newline = text.includes("\r\n") ? "\r\n" : "\n";
  const insert = (offset: number, added: string) =>
    text.slice(0, offset) + added + text.slice(offset);
  const indentAt = (offset: number) => " ".repeat(offset - text.lastIndexOf("\n", offset - 1) - 1);

  let edited: string | undefined;
  if (isSeq(list) && list.range) {
    const last = list.items.at(-1);
    const end = isNode(last) && last.range
      ? text.slice(0, last.range[1]).trimEnd().length
      : list.range[0] + 1;
    const lineEnd = end + text.slice(end).search(/\r?\n|$/);
    edited = list.flow
      ? insert(end, last ? `, ${name}` : name)
      : insert(lineEnd, `${newline}${indentAt(list.range[0])}- ${name}`);
  } else if (isNode(list) && list.range) {
    const [start, end] = list.range;
    const one = text.slice(start, end);
    if (!one.startsWith("*")) {
      edited = `${text.slice(0, start)}${one ? `[${one}, ${name}]` : ` [${name}]`}${
        text.slice(end)
      }`;
    }
  } else if (!section.has("<<")) {
    const [start] = section.range;
    edited = section.flow
      ? insert(start + 1, ` configs: [${name}]${section.items.length ? "," : " "}`)
      : insert(start, `configs: [${name}]${newline}${indentAt(start)}`);
  }
  const result = edited === undefined ? undefined : parse(edited);
  const isSound = result && !result.errors.length &&
    result.toJS().environments[environment].configs?.at(-1) === config;
  return isSound ? edited : undefined;
}
