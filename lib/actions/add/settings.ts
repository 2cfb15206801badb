import { type Layer, layerWith } from "../../files/configs.ts";
import type { Environment } from "../../manifest/environment.ts";
import { MANIFEST_NAME } from "../../manifest/manifest.ts";
import { withConfig } from "../../repository/yaml/manifest.ts";
import { patternFor, withRules } from "../../repository/yaml/rules.ts";
import { YamlText } from "../../repository/yaml/text.ts";
import { withItem } from "../../repository/yaml/values.ts";
import type { FileScope } from "../../steps/file_scope.ts";
import type { PrivateMode, SourceStep } from "../../steps/repository.ts";
import { failedStep } from "../../steps/step.ts";
import { listNames, realPath, realPathSoFar } from "../../system/disk.ts";
import { Failure } from "../../system/errors.ts";
import { plural } from "../../system/text.ts";
import { planEdit } from "../repository_edits.ts";

// What `add` must write into the manifest and setup.yaml, besides the files themselves.

/** A config that the environment does not name would be pruned by the next apply. */
export async function planRegistration(
  scope: FileScope,
  { name, configs }: Environment,
  config: string,
): Promise<SourceStep> {
  const { manifest } = scope;
  const [, overrides] = manifest.place.documents;
  const isOverridden = overrides &&
    (await YamlText.of(overrides.text)).document.hasIn(["environments", name, "configs"]);
  if (isOverridden || configs.some((entry) => entry.name === config)) {
    const hint = isOverridden
      ? `Add it to the "configs" in ${overrides.name}.`
      : 'Take its "link: false" out.';
    return failedStep(
      MANIFEST_NAME,
      new Failure(`the environment would not deploy the config "${config}"`, { hint }),
    );
  }
  const refusal = new Failure(
    `the environment does not use the config "${config}", and its list cannot be changed alone`,
    {
      hint: `It may be shared through an anchor. Create config/shared/${config}, ` +
        `add ${config} to the "configs" of ${name} by hand, then run this again.`,
    },
  );
  const edit = (text: string) => withConfig(text, name, config);
  return await planEdit(
    scope,
    `${manifest.dir}/${MANIFEST_NAME}`,
    `add ${config} to the configs of ${name}`,
    edit,
    refusal,
  );
}

/** The last setup.yaml wins whole, so each one needs the rule. A new one must hide no other. */
export function setupsFor(
  { manifest }: FileScope,
  layers: Layer[],
  { config, layer }: { config: string; layer: string },
): string[] {
  const at = layers.findIndex(({ name }) => name === layer);
  const own = layerWith(layers.slice(0, at + 1), "setup.yaml") ?? layers[at];
  const earlier = ["shared", ...layers.slice(0, at).map(({ name }) => name)];
  // Other environments have layers of their own.
  const others = listNames(`${manifest.dir}/config`).filter((name) => !earlier.includes(name))
    .flatMap((name) => realPath(`${manifest.dir}/config/${name}/${config}/setup.yaml`) ?? []);
  return [...new Set([realPathSoFar(`${own.dir}/setup.yaml`), ...others])];
}

/** Names a file under a key of its config's setup.yaml. */
export async function planListing(
  scope: FileScope,
  layers: Layer[],
  key: "copy" | "verbatim",
  placed: Omit<PrivateMode, "mode">,
): Promise<SourceStep[]> {
  const refusal = new Failure(`it needs a rule under "${key}", which cannot be added alone`, {
    hint: "Add it by hand, then run this again.",
  });
  const edit = (text: string) => withItem(text, [key], patternFor(placed.file));
  const steps: SourceStep[] = [];
  for (const setup of setupsFor(scope, layers, placed)) {
    steps.push(await planEdit(scope, setup, `list ${placed.file} under "${key}"`, edit, refusal));
  }
  return steps;
}

/** git keeps no mode but the run bit, so a private file's goes into setup.yaml. */
export async function planPermissions(
  scope: FileScope,
  rules: PrivateMode[],
  layersOf: (config: string) => Layer[],
): Promise<SourceStep[]> {
  const bySetup = new Map<string, Map<string, number>>();
  for (const rule of rules) {
    for (const setup of setupsFor(scope, layersOf(rule.config), rule)) {
      bySetup.set(setup, (bySetup.get(setup) ?? new Map()).set(rule.file, rule.mode));
    }
  }
  const steps: SourceStep[] = [];
  for (const [setup, modes] of bySetup) {
    const refusal = new Failure(
      'a private file needs a rule under "permissions", which cannot be added alone',
      {
        hint: `Add it by hand, as in permissions: { ${
          [...modes.keys()][0]
        }: "0600" }, then run this again.`,
      },
    );
    const detail = `keep ${
      plural(modes.size, "file")
    } private on every machine, as copies, with "permissions"`;
    steps.push(
      await planEdit(
        scope,
        setup,
        detail,
        (text) =>
          withRules(
            text,
            "permissions",
            new Map(
              Array.from(
                modes,
                ([file, mode]) => [patternFor(file), mode.toString(8).padStart(4, "0")],
              ),
            ),
          ),
        refusal,
      ),
    );
  }
  return steps;
}
