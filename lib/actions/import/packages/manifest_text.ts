// Adds many packages to a manifest's text at once, each with its comments.
import { basename } from "@std/path";
import type { YAMLSeq } from "yaml";
import { editEach } from "../../../manifest/edit_manifest.ts";
import {
  flowText,
  type Plain,
  withItem,
  withItemReplaced,
  withKey,
} from "../../../manifest/edit_values.ts";
import { YamlText } from "../../../manifest/edit_yaml.ts";
import { isMapping } from "../../../manifest/plain_data.ts";
import { literal } from "../model.ts";
import type { Found } from "./listing.ts";

type Item = Pick<Found, "above" | "beside" | "below"> & { value: Plain };

/** What would end a comment, or that YAML refuses. */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\ufeff\ufffe\uffff]/gu;

function linesOf(items: Item[], spell: (text: string) => string): string[] {
  const lines = items.flatMap(({ value, above = [], beside, below = [] }) => {
    const text = spell(flowText(value));
    return [...above, beside ? `${text} ${beside}` : text, ...below];
  });
  return lines.slice(lines.findIndex(Boolean)).map((line) =>
    line.replace(UNPRINTABLE, " ").trimEnd()
  );
}

const indented = ({ newline }: YamlText, lines: string[], indent: string): string =>
  lines.map((line) => newline + (line && indent + line)).join("");

function indentOfLine({ text }: YamlText, offset: number): string {
  return text.slice(text.lastIndexOf("\n", offset) + 1).match(/^ */)?.[0] ?? "";
}

const endOfLine = ({ text }: YamlText, offset: number): number =>
  offset + text.slice(offset).search(/\r?\n|$/);

/** In brackets: on the same line if they are few, and else one a line. */
function intoFlowList(source: YamlText, list: YAMLSeq, items: Item[]): string {
  const { text, yaml } = source;
  const last = list.items.at(-1);
  const texts = items.map(({ value }) => flowText(value));
  const hasComments = linesOf(items, () => "").some(Boolean);
  if (!hasComments && texts.join(", ").length < 60) return source.append(list, last, texts);

  const [start, end] = list.range ?? [0, 0];
  const lastEnd = (yaml.isNode(last) && last.range?.[1]) || start + 1;
  const tail = text.slice(lastEnd, end - 1);
  const comma = last && !tail.replace(/#.*/g, "").includes(",") ? "," : "";
  const indent = `${indentOfLine(source, start)}  `;
  const lines = indented(source, linesOf(items, (each) => `${each},`), indent);
  const beforeBracket = tail.match(/\r?\n[ \t]*$/)?.[0] ?? source.newline + indent;
  return source.replace(lastEnd, end - 1, comma + tail.trimEnd() + lines + beforeBracket);
}

function intoList(source: YamlText, path: string[], items: Item[]): string | undefined {
  const { document, yaml, text } = source;
  const list = document.getIn(path, true);
  const parent = document.getIn(path.slice(0, -1), true);
  if (!yaml.isSeq(list) || !yaml.isMap(parent) || !list.range) return undefined;
  const [start, end] = list.range;
  const lines = linesOf(items, (each) => `- ${each}`);
  if (!list.flow) {
    const last = list.items.at(-1);
    const lastEnd = text.slice(0, yaml.isNode(last) ? last.range?.[1] : end).trimEnd().length;
    const added = indented(source, lines, indentOfLine(source, start));
    return source.insert(endOfLine(source, lastEnd), added);
  }
  if (parent.flow || text.slice(start, end) !== "[]") return intoFlowList(source, list, items);
  const added = indented(source, lines, `${indentOfLine(source, start)}  `);
  const lineEnd = endOfLine(source, end);
  return text.slice(0, start).trimEnd() + text.slice(end, lineEnd) + added + text.slice(lineEnd);
}

/** The text with a list at the path, where there was nothing or a single name. */
async function withList(text: string, path: string[]): Promise<string | undefined> {
  const value = (await YamlText.of(text)).valueAt(path);
  if (Array.isArray(value)) return text;
  return await (value ? withItemReplaced(text, path, 0, value as Plain) : withKey(text, path, []));
}

async function withItems(text: string, path: string[], items: Item[]): Promise<string | undefined> {
  const listed = await withList(text, path);
  if (listed === undefined) return undefined;
  const source = await YamlText.of(listed);
  const values = items.map(({ value }) => value);
  return source.provedAt(
    intoList(source, path, items),
    path,
    (now, before) => JSON.stringify(now) === JSON.stringify([before, values].flat()),
  );
}

function itemOf(found: Found, prefix: string): Item {
  const name = prefix + literal(found.name);
  return { ...found, value: found.when ? { name, when: found.when } : name };
}

/** Uses the form that the environment's packages have. Gives nothing if the rest could not keep its meaning. */
export async function withPackages(
  text: string,
  environment: string,
  packages: Found[],
): Promise<string | undefined> {
  const services = packages.filter(({ isService }) => isService).map(({ name, when }) => {
    const own = literal(basename(name));
    return when ? { name: own, when } : own;
  });
  const path = ["environments", environment, "services"];
  const edited = await editEach(text, services, (text, item) => withItem(text, path, item));
  return edited && await withListed(edited, environment, packages);
}

async function withListed(
  text: string,
  environment: string,
  packages: Found[],
): Promise<string | undefined> {
  if (!packages.length) return text;
  const path = ["environments", environment, "packages"];
  if (isMapping((await YamlText.of(text)).valueAt(path))) {
    return await editEach(
      text,
      Map.groupBy(packages, ({ kind }) => kind),
      (text, [kind, group]) =>
        withItems(text, [...path, kind], group.map((each) => itemOf(each, ""))),
    );
  }
  // A bare name goes to the same manager as a formula.
  const prefixOf = ({ kind, name }: Found) =>
    kind === "formula" && !name.includes(":") ? "" : `${kind}:`;
  return await withItems(text, path, packages.map((each) => itemOf(each, prefixOf(each))));
}
