import { relative } from "@std/path";
import { type Layer, layerWith } from "../../files/configs.ts";
import { withConfigAdded } from "../../manifest/add_config.ts";
import { withPermissions } from "../../manifest/add_permissions.ts";
import { YamlText } from "../../manifest/edit_yaml.ts";
import type { Environment } from "../../manifest/environment.ts";
import { MANIFEST_NAME } from "../../manifest/manifest.ts";
import type { FileScope } from "../../steps/file_scope.ts";
import { type PrivateMode, type SourceStep, writeSource } from "../../steps/repository.ts";
import { failedStep } from "../../steps/step.ts";
import { listNames, modeOf, readBytes, realPath, realPathSoFar, stat } from "../../system/disk.ts";
import { Failure } from "../../system/errors.ts";
import { asText, plural, toBytes } from "../../system/text.ts";

// What `add` must write into the manifest and setup.yaml, besides the files themselves.

async function planEdit(
  { manifest }: FileScope,
  file: string,
  detail: string,
  edit: (text: string) => Promise<string | undefined>,
  refusal: Failure,
): Promise<SourceStep> {
  const [name, path] = [relative(manifest.dir, file), realPathSoFar(file)];
  const text = asText(readBytes(path) ?? new Uint8Array());
  if (text === undefined) {
    const hint = "Save it as UTF-8, then run this again.";
    return failedStep(
      name,
      new Failure("it is UTF-16, which can be read but not edited", { hint }),
    );
  }
  const edited = await edit(text);
  if (edited === undefined) return failedStep(name, refusal);
  const info = stat(path);
  return {
    name,
    status: "pending",
    detail,
    sources: [path],
    apply: (writer) => writeSource(writer, path, toBytes(edited), info ? modeOf(info) : 0o644),
  };
}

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
  const edit = (text: string) => withConfigAdded(text, name, config);
  return await planEdit(
    scope,
    `${manifest.dir}/${MANIFEST_NAME}`,
    `add ${config} to the configs of ${name}`,
    edit,
    refusal,
  );
}

/** The last setup.yaml wins whole, so each one needs the rule. A new one must hide no other. */
function setupsFor(
  { manifest }: FileScope,
  layers: Layer[],
  { config, layer }: PrivateMode,
): string[] {
  const at = layers.findIndex(({ name }) => name === layer);
  const own = layerWith(layers.slice(0, at + 1), "setup.yaml") ?? layers[at];
  const earlier = ["shared", ...layers.slice(0, at).map(({ name }) => name)];
  // Other environments have layers of their own.
  const others = listNames(`${manifest.dir}/config`).filter((name) => !earlier.includes(name))
    .flatMap((name) => realPath(`${manifest.dir}/config/${name}/${config}/setup.yaml`) ?? []);
  return [...new Set([realPathSoFar(`${own.dir}/setup.yaml`), ...others])];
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
      await planEdit(scope, setup, detail, (text) => withPermissions(text, modes), refusal),
    );
  }
  return steps;
}
