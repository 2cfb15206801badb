import { UsageError } from "../../../system/errors.ts";
import type { Machine } from "../../../system/machine.ts";
import { Untranslatable } from "../model.ts";
import { configVersions, ownConfig, sectionOf, type Version } from "./config.ts";
import type { Context } from "./context.ts";
import { TemplateData } from "./data.ts";
import { factsOf } from "./facts.ts";
import { type Mapping, mergeData, type Parse } from "./formats.ts";
import type { Tree } from "./tree.ts";
import { hasHole } from "./value.ts";

/** Settings that change what is deployed, or that run something. */
const TELLING_SETTINGS = [
  "destDir",
  "umask",
  "hooks",
  "scriptEnv",
  "env",
  "interpreters",
  "template",
];

/** Sets `context.data`, and says how to bring what only this machine's config has. */
export function readData(
  context: Context,
  { specials }: Tree,
  machine: Machine,
  parse: Parse,
): void {
  const { source, into } = context;
  const facts = factsOf(context, machine.home);
  let shared: Mapping = {};
  for (const { source: path } of specials.data) {
    try {
      shared = mergeData(shared, parse(path, source.text(path)));
    } catch (error) {
      if (!(error instanceof Untranslatable)) throw error;
      throw new UsageError(`${path}: ${error.message.replace(/ Carry it over by hand\.$/, "")}`, {
        hint: "Nothing was written. Mend that file.",
      });
    }
    into.used.push({ source: path });
  }
  let versions: Version[] = [{ when: true, config: {} }];
  for (const { source: path } of specials.config.filter(({ folder }) => !folder)) {
    into.attempt({ source: path }, () => {
      versions = configVersions(context, path, facts, parse);
      into.used.push({ source: path });
    });
    for (
      const key of TELLING_SETTINGS.filter((each) => versions.some(({ config }) => each in config))
    ) {
      into.left.push({
        source: path,
        reason: `The setting ${key} is not carried over. Check what depends on it.`,
      });
    }
  }
  const own = ownConfig(machine, parse);
  for (const key of TELLING_SETTINGS.filter((each) => own && each in own.config)) {
    context.note(
      `The setting ${key} of your chezmoi config is not carried over. Check what depends on it.`,
    );
  }
  const data = new TemplateData(context);
  const cases = versions.map(({ when, config }) => ({
    when,
    is: mergeData(shared, sectionOf(config, "data")),
  }));
  context.data = data.root(cases, sectionOf(own?.config, "data"), facts);
  context.ownPath = own && machine.show(own.path);
  if (data.workedOut.length) {
    context.note(
      `These are now worked out at each run, as the config template did once: ${
        data.workedOut.join(", ")
      }. Compare them with ${context.ownPath}.`,
    );
  }
  readAge(context, [own?.config, ...versions.map(({ config }) => config)]);
}

function readAge(context: Context, configs: (Mapping | undefined)[]): void {
  const { source, into } = context;
  const ages = configs.map((config) => sectionOf(config, "age"));
  const texts = (...keys: string[]) =>
    [...new Set(ages.flatMap((age) => keys.flatMap((key) => age[key] ?? [])).map(String))].filter((
      each,
    ) => !hasHole(each));
  const recipients = texts("recipient", "recipients").filter((key) =>
    /^age1[a-z\d]{58}$/.test(key)
  );
  if (recipients.length) into.manifest.age = { recipients };
  if (source.below(context.root).some((path) => /(^|\/|_)encrypted_[^/]*\.age$/.test(path))) {
    const [identity = "your age identity"] = texts("identity", "identities");
    context.note(
      `Copy ${identity} to ~/.config/dotfiles/age.key, and never into the repository. Until then, encrypted files are skipped. Passphrases and SSH keys do not work.`,
    );
  }
}
