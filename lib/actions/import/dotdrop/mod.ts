import { basename, dirname } from "@std/path";
import { UsageError } from "../../../system/errors.ts";
import { asText } from "../../../system/text.ts";
import { settle } from "../claims.ts";
import { configReader } from "../config_file.ts";
import { submoduleOf } from "../finding.ts";
import { Import, type Reader } from "../model.ts";
import { carryProfiles, environmentName, Profile } from "../profiles.ts";
import type { Source } from "../source.ts";
import { scriptsOf } from "./actions.ts";
import { Config, type Dotfile, type Reading } from "./config.ts";
import { type Installing, readDotfile } from "./dotfiles.ts";
import { addFile } from "./files.ts";
import { Templates } from "./templates.ts";
import { Variables } from "./variables.ts";

/** The files that look like a config, the likeliest first. */
function findConfigs(source: Source): string[] {
  const rank = (path: string) =>
    path.split("/").length * 2 + Number(!/^(config|dotdrop)\.\w+$/.test(basename(path)));
  return [...source.files.keys()].filter((path) => {
    if (!/\.(ya?ml|toml)$/.test(path) || path.split("/").length > 3) return false;
    if (submoduleOf(source, path) || !source.has(source.resolve(path) ?? "")) return false;
    const text = asText(source.bytes(path)) ?? "";
    return ["config", "profiles"].every((key) =>
      new RegExp(`^\ufeff?(${key} *:|\\[${key}\\b)`, "m").test(text)
    );
  }).sort((a, b) => rank(a) - rank(b));
}

function addActions(installing: Installing, lineage: string[]): void {
  const { config, variables, profile, into } = installing;
  const entries = lineage.flatMap((name) => config.listOf(name, "actions"));
  for (const { entry, isPre, text, comment } of scriptsOf(installing, config, variables, entries)) {
    if (isPre) {
      entry.leave(
        into,
        'It runs before all files. Make it the "post-install" of the config that needs it.',
      );
    } else profile.append(into, "runcmd", { run: text, onchange: ["config/**"] }, comment);
  }
}

/** Gives the dotfiles that the profile has. */
function fill(reading: Reading, config: Config, profile: Profile, layers: string[]): Dotfile[] {
  const { source, into } = reading;
  const name = config.values.profile ?? "";
  const [entry] = config.profiles.get(name) ?? [];
  profile.comment = entry?.comment;
  profile.description = entry?.get("description")?.text;
  const variables = new Variables(reading, config, profile);
  const installing = { ...reading, config, variables, profile };
  const lineage = config.lineageOf(name);
  for (const item of config.listOf(name, "include")) {
    if (!item.text.includes("@@") && !config.profiles.has(item.text)) {
      item.leave(into, `There is no profile ${item.text}. Add what it had by hand.`);
    }
  }
  const dotfiles = config.dotfilesOf([name]);
  const installs = dotfiles.flatMap((each) => readDotfile(installing, each));
  const templates = new Templates(reading, config, variables, layers);
  // What is installed last stays.
  for (const each of settle(source, into, installs.toReversed()).reverse()) {
    addFile(installing, templates, each);
  }
  addActions(installing, lineage);
  return dotfiles;
}

export const readDotdrop: Reader = async (source, into, machine) => {
  const reading = { source, into, machine, read: await configReader(source, "1.2") };
  const [found, profiles] = [findConfigs(source), [] as Profile[]];
  const files = found.filter((path) => !path.endsWith(".toml"));
  const toml = "A config in TOML is not read. Convert it to YAML, and import again.";
  for (const path of found) {
    if (!files.includes(path)) into.left.push({ source: path, reason: toml });
  }
  if (!found.length) {
    throw new UsageError(`${machine.show(source.given)} has no config of dotdrop's`, {
      hint: "Nothing was written. Name the folder that has config.yaml.",
    });
  }

  const planned: { config: Config; profile: Profile }[] = [];
  const isImported = (file: string) => into.used.some((each) => each.source === file);
  for (const file of files) {
    const isDeployed = planned.some(({ config }) =>
      config.dotpath && file.startsWith(`${config.dotpath}/`) &&
      !config.file.startsWith(`${config.dotpath}/`)
    );
    if (isImported(file) || isDeployed) continue;
    const names = new Map<string, string>();
    const prefix = profiles.length
      ? `${basename(file).replace(/[._-]?(config|\.\w+$)[_-]?/g, "") || dirname(file)}-`
      : "";
    const own = [...new Config({ ...reading, into: new Import() }, file).profiles.keys()].map(
      (name) => {
        const profile = new Profile(environmentName(prefix + name, profiles));
        profiles.push(profile);
        names.set(name, profile.name);
        return { profile, config: new Config(reading, file, name) };
      },
    );
    for (const { profile, config } of own) {
      profile.bases = config.includesOf(config.values.profile ?? "").flatMap((name) =>
        names.get(name) ?? []
      );
    }
    planned.push(...own);
  }

  const layers = ["shared", "overrides", ...profiles.map(({ name }) => name)];
  const used = new Set(
    planned.flatMap(({ config, profile }) => fill(reading, config, profile, layers)).map((
      { entry },
    ) => entry),
  );
  const unused = new Set(
    planned.flatMap(({ config }) => Array.from(config.dotfiles.values(), ({ entry }) => entry)),
  );
  for (const entry of unused.difference(used)) {
    entry.leave(
      into,
      `No profile has ${entry.name}. Add its file with \`dotfiles add\` if you need it.`,
    );
  }
  carryProfiles(into, profiles);
  if (source.has(".env")) {
    into.left.push({
      source: ".env",
      reason: "It may hold secrets. Copy it over, and templates find it in `env`.",
    });
  }
  // Each profile has met the same things.
  const distinct = new Map(into.left.map((each) => [JSON.stringify(each), each]));
  into.left.splice(0, Infinity, ...distinct.values());
};
