import { reasonOf } from "../../../system/errors.ts";
import { libraries } from "../../../system/libraries.ts";
import { Untranslatable } from "../model.ts";

export type Mapping = Record<string, unknown>;
export type Parse = (path: string, text: string) => Mapping;

export const FORMAT = String.raw`\.(toml|ya?ml|jsonc?)`;

export const isPlainMapping = (value: unknown): value is Mapping =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);

/** A reader of chezmoi's formats, which it tells by a file's ending. */
export async function loadFormats(): Promise<Parse> {
  const [toml, yaml] = await Promise.all([libraries.toml(), libraries.yaml()]);
  const readYaml = (text: string): unknown => {
    const document = yaml.parseDocument(text, { merge: true });
    if (document.errors.length) throw document.errors[0];
    yaml.visit(document, {
      // chezmoi reads these numbers as YAML 1.1 does.
      Scalar(_, node) {
        const text = node.type === "PLAIN" ? node.source ?? "" : "";
        if (/^0[0-7]+$/.test(text)) node.value = parseInt(text, 8);
        else if (/^[1-9]\d*(_\d+)+$/.test(text)) node.value = Number(text.replaceAll("_", ""));
      },
    });
    return document.toJS();
  };
  const readJson = (text: string): unknown => {
    const without = (pattern: RegExp, from: string) =>
      from.replace(pattern, (_, kept) => kept ?? "");
    const plain = without(/("(?:[^"\\]|\\.)*")|\/\/.*|\/\*[^]*?\*\//g, text);
    return JSON.parse(without(/("(?:[^"\\]|\\.)*")|,(?=\s*[\]}])/g, plain));
  };
  return (path, text) => {
    const format = path.match(new RegExp(`${FORMAT}(\\.tmpl)?$`))?.[1] ?? "";
    const read = format === "toml" ? toml.parse : format.startsWith("json") ? readJson : readYaml;
    let why = "it is no mapping";
    try {
      const data = text.trim() ? read(text) ?? {} : {};
      if (isPlainMapping(data)) return data;
    } catch (error) {
      why = reasonOf(error).split("\n")[0];
    }
    throw new Untranslatable(`It cannot be read as ${format}: ${why}. Carry it over by hand.`);
  };
}

/** As chezmoi merges data: mappings key by key, and the later of anything else. */
export function mergeData(first: Mapping, second: Mapping): Mapping {
  const later = Object.entries(second).map(([key, value]) => {
    const own = first[key];
    return [key, isPlainMapping(own) && isPlainMapping(value) ? mergeData(own, value) : value];
  });
  return { ...first, ...Object.fromEntries(later) };
}
