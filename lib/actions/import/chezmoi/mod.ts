// chezmoi's source directory.
import { UsageError } from "../../../system/errors.ts";
import type { Machine } from "../../../system/machine.ts";
import { asText, toBytes } from "../../../system/text.ts";
import { type Reader, Untranslatable } from "../model.ts";
import type { Source } from "../source.ts";
import { configVersions, ownConfig, sectionOf, type Version } from "./config.ts";
import { Context, inFile } from "./context.ts";
import { TemplateData } from "./data.ts";
import { carryExternals } from "./externals.ts";
import { factsOf } from "./facts.ts";
import { carryFile } from "./files.ts";
import { loadFormats, type Mapping, mergeData, type Parse } from "./formats.ts";
import { and, ask, type Formula, not, or, whenOf } from "./formula.ts";
import * as filters from "./go/filters.js";
import FILTERS from "./go/filters.js" with { type: "text" };
import { matchedWhere, type Pattern, readPatterns } from "./patterns.ts";
import { carryFolder, carryScript, inRunningOrder } from "./scripts.ts";
import { type Entry, type Special, Tree } from "./tree.ts";
import { hasHole } from "./value.ts";

const FILTERS_PATH = "helpers/go_filters.js";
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

function rootOf(source: Source): string {
  if (!source.has(".chezmoiroot")) return "";
  const root = source.resolve(source.text(".chezmoiroot").trim());
  if (root !== undefined && !source.has(root)) return root;
  throw new UsageError(".chezmoiroot names no folder of the source", {
    hint: "Nothing was written. Mend that file.",
  });
}

/** Sets `context.data`, and says how to bring what only this machine's config has. */
function readData(context: Context, { specials }: Tree, machine: Machine, parse: Parse): void {
  const { source, into } = context;
  const facts = factsOf(context.declared, machine.home, source.given, context.root);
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
  const data = new TemplateData(context);
  const cases = versions.map(({ when, config }) => ({
    when,
    is: mergeData(shared, sectionOf(config, "data")),
  }));
  context.data = data.root(cases, sectionOf(own?.config, "data"), facts);

  const answered = [...data.answers].filter(([path]) =>
    path.split(".").reduce<unknown>(
      (at, key) => (at as Mapping | undefined)?.[key],
      own?.config.data,
    ) !== undefined
  );
  if (own && answered.length) {
    const flags = answered.map(([path, name]) => `  --set ${name}=… for data.${path}`);
    context.note(
      [
        `Your answers stay in ${
          machine.show(own.path)
        }. Pass them to the first apply, which remembers them:`,
        ...flags,
      ].join("\n"),
    );
  }
  const ages = [own?.config, ...versions.map(({ config }) => config)].map((config) =>
    sectionOf(config, "age")
  );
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

/** A file that cannot be read might ignore anything below it, so none of that is carried over. */
function readIgnores(context: Context, { source, folder }: Special): Pattern[] {
  try {
    const patterns = inFile(source, () => readPatterns(context, source, folder));
    context.into.used.push({ source });
    return patterns;
  } catch (error) {
    if (!(error instanceof Untranslatable)) throw error;
    context.into.left.push({ source, reason: error.message });
    const when = ask({ code: error.message, problem: error });
    const matcher = new RegExp(folder ? `^${RegExp.escape(folder)}/` : "");
    return [{ source, line: 1, glob: "", matcher, keeps: false, when }];
  }
}

function carryRemoves(
  context: Context,
  { source, folder }: Special,
  deployedWhere: (path: string) => Formula,
): void {
  const { into } = context;
  const patterns = readPatterns(context, source, folder);
  into.used.push({ source });
  for (
    const [glob, [{ line }]] of Map.groupBy(
      patterns.filter(({ keeps }) => !keeps),
      ({ glob }) => glob,
    )
  ) {
    into.attempt({ source }, () => {
      if (/[*?[{\\]|^\.\.?(\/|$)/.test(glob) || hasHole(glob)) {
        throw new Untranslatable('"absent" takes no patterns. List the paths there.', line);
      }
      const target = `~/${glob}`;
      const isDeployed = [...into.files, ...into.paths].some((each) =>
        `${each.target}/`.startsWith(`${target}/`)
      );
      if (isDeployed) {
        throw new Untranslatable(
          `${target} is also deployed. List it under "absent" where it is not.`,
          line,
        );
      }
      const named = or(...patterns.filter((each) => each.glob === glob).map(({ when }) => when));
      const where = and(named, matchedWhere(patterns, glob), deployedWhere(glob));
      if (where) into.paths.push({ source, target, key: "absent", when: whenOf(where) });
    });
  }
}

/** Writes the variables, and the filters if a template needs one. */
function finish({ into, declared }: Context): void {
  const templates = [
    ...into.files.filter(({ kind }) => kind === "template"),
    ...into.extras.filter(({ path }) => path.startsWith("config/")),
  ];
  const tags = templates.flatMap(({ bytes }) => asText(bytes)?.match(/\{[{%]@@.*/g) ?? []);
  const settings = [into.files.map(({ when }) => when), into.paths, into.environment()];
  const uses = declared.write(into, tags.join("\n") + JSON.stringify(settings));
  if (!new RegExp(`(\\| |map\\(")(${Object.keys(filters).join("|")})\\b`).test(uses)) return;
  into.manifest.templates = { filters: [FILTERS_PATH] };
  const [{ source } = { source: "." }] = templates;
  into.extras.push({ source, path: FILTERS_PATH, bytes: toBytes(FILTERS) });
}

export const readChezmoi: Reader = async (source, into, machine) => {
  const parse = await loadFormats();
  const context = new Context(source, into, rootOf(source));
  const tree = new Tree(context);
  if (source.has(".chezmoiroot")) into.used.push({ source: ".chezmoiroot" });
  readData(context, tree, machine, parse);

  const ignores = tree.specials.ignores.flatMap((special) => readIgnores(context, special));
  const deployedWhere = (path: string): Formula =>
    and(
      ...path.split("/").map((_, index, parts) =>
        not(matchedWhere(ignores, parts.slice(0, index + 1).join("/")))
      ),
    );
  const carry = (entry: Entry, work: (where: Formula) => void) =>
    into.attempt({
      source: entry.source,
      target: entry.has.has("run") ? undefined : `~/${entry.path}`,
    }, () => {
      const where = deployedWhere(entry.path);
      if (!where) {
        throw new Untranslatable(
          "chezmoi ignores it on Linux and macOS. Copy it over if you need it.",
        );
      }
      work(where);
    });

  const scripts = tree.files.filter(({ has }) => has.has("run"));
  const files = tree.files.filter(({ has }) => !has.has("run"));
  const taken = new Map<string, Formula>();
  for (const file of files) {
    carry(file, (where) => {
      if (and(where, taken.get(file.path) ?? false)) {
        throw new Untranslatable(
          "Another file has the same place, which chezmoi refuses. Keep one of them.",
        );
      }
      carryFile(context, file, where);
      taken.set(file.path, where);
    });
  }
  for (const special of tree.specials.externals) {
    const hasRulesBelow = (path: string) =>
      ignores.some(({ glob }) => glob.startsWith(`${path}/`) && glob !== `${path}/**`);
    into.attempt(
      special,
      () => carryExternals(context, special, parse, deployedWhere, hasRulesBelow),
    );
  }
  const holders = new Set(
    [...into.files, ...into.paths].map(({ target }) => target.slice(2)).concat(
      [...tree.folders.values()].map(({ path }) => path),
    )
      .flatMap((path) => path.split("/").map((_, index, parts) => parts.slice(0, index).join("/"))),
  );
  for (const folder of tree.folders.values()) {
    into.attempt({ source: `${folder.source}/`, target: `~/${folder.path}` }, () => {
      const where = deployedWhere(folder.path);
      const isExternal = into.paths.some(({ target }) => target === `~/${folder.path}`);
      if (where) {
        carryFolder(context, folder, !holders.has(folder.path) && !isExternal, () => whenOf(where));
      }
    });
  }
  for (const special of tree.specials.removes) {
    into.attempt(special, () => carryRemoves(context, special, deployedWhere));
  }
  for (const script of inRunningOrder(scripts)) {
    carry(script, (where) => carryScript(context, script, whenOf(where), files));
  }
  finish(context);
};
