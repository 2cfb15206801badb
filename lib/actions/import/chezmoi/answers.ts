// What only this machine's config has goes into the overrides file, which git ignores.
import type { Section } from "../model.ts";
import { yamlBytes } from "../yaml_text.ts";
import type { Context } from "./context.ts";
import { isPlainMapping, type Mapping } from "./formats.ts";
import { casesOf, partsOf, type Value } from "./value.ts";

const OVERRIDES = "manifest.overrides.yaml";

export const itemAt = (data: Mapping, path: string[]): unknown =>
  path.reduce<unknown>((at, key) => isPlainMapping(at) ? at[key] : undefined, data);

/** The variable that a value only converts or prints. */
export const variableIn = (value: Value): string | undefined =>
  value.code.match(/^(\w+)( \| (as_bool|as_list|int|string))?( \| (string|as_text))?$/)?.[1] ??
    (value.encodes && value.code.endsWith(" | lower") ? variableIn(value.encodes) : undefined);

/** The variables that a value is, unchanged, on some machines. */
export function variablesShownBy(value: Value): string[] {
  const holes = (casesOf(value) ?? []).flatMap(({ is }) => {
    const [only, other] = typeof is === "string" ? partsOf(is) : [];
    return typeof only === "object" && !other ? [only] : [];
  });
  return [value, ...holes].flatMap((each) => variableIn(each) ?? []);
}

export async function writeAnswers({ into, ownPath }: Context, variables: Section): Promise<void> {
  const names = Object.keys(variables);
  if (!ownPath || !names.length) return;
  const comment = { path: ["variables"], text: "This machine's answers. git ignores this file." };
  const bytes = await yamlBytes({ variables }, [comment]);
  into.extras.push({ source: ownPath, path: OVERRIDES, bytes });
  into.notes.unshift(
    `Your answers from ${ownPath} are in ${OVERRIDES}, which git ignores: ${names.join(", ")}.`,
  );
}
