import { resolve } from "@std/path";
import { type IgnoreRule, readStowIgnore, stowDefaults } from "../../files/stow_ignore.ts";
import { Problems } from "../../manifest/problems.ts";
import { lstat, readText, realPath } from "../../system/disk.ts";
import { UsageError } from "../../system/errors.ts";
import type { Machine } from "../../system/machine.ts";
import { expandTilde } from "../../system/paths.ts";
import { carryLinked, entriesBelow } from "./carry.ts";
import { isOnePackage, NOT_A_PACKAGE } from "./kinds.ts";
import type { Import, Reader } from "./model.ts";
import type { Source } from "./source.ts";

interface Options {
  /** As `~/PATH` or an absolute path. */
  target: string;
  /** The folder of SOURCE that holds the packages. */
  dir: string;
  dotfiles: boolean;
  ignores: RegExp[];
}

const WITH_VALUE = /^(-[td]|--(target|dir|ignore|defer|override))$/;
/** They change how Stow works or talks, and not what ends up where. */
const HARMLESS = /^(-[vRSp]+\d?|--(no-folding|verbose|restow|stow|adopt|compat))$/;

/** Each option of a .stowrc, with its value and line. */
function* optionsIn(text: string): Iterable<[option: string, value: string, line: number]> {
  const words = text.split("\n").flatMap((line, index) =>
    (line.replace(/(^|\s)#.*/, "").match(/(?:[^\s"']|"[^"]*"|'[^']*')+/g) ?? []).map((word) => ({
      word: word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"),
      line: index + 1,
    }))
  );
  for (let at = 0; at < words.length; at++) {
    const { word, line } = words[at];
    const [, option = word, value] = word.match(/^(--[\w-]+(?==)|-[td])=?(.+)$/) ?? [];
    yield [option, value ?? (WITH_VALUE.test(option) ? words[++at]?.word ?? "" : ""), line];
  }
}

function ignoreOf(pattern: string, where: string): RegExp {
  try {
    return new RegExp(`(${pattern})$`);
  } catch {
    throw new UsageError(`${where}: "${pattern}" is not a regular expression`, {
      hint: "Nothing was written. Correct it, and import again.",
    });
  }
}

function readOptions(source: Source, into: Import, machine: Machine): Options {
  const { home } = machine;
  const options: Options = { target: "~", dir: "", dotfiles: false, ignores: [] };
  const pathOf = (value: string) =>
    resolve(source.given, expandTilde(value.replace(/^\$(HOME\b|\{HOME\})/, "~"), home));
  const own = source.has(".stowrc") ? source.text(".stowrc") : "";
  if (own) into.used.push({ source: ".stowrc" });
  for (const [name, text] of [["~/.stowrc", readText(`${home}/.stowrc`) ?? ""], [".stowrc", own]]) {
    for (const [option, value, line] of optionsIn(text)) {
      const leave = (reason: string) => into.left.push({ source: name, line, reason });
      if (option === "--dotfiles") options.dotfiles = true;
      else if (option === "--ignore") options.ignores.push(ignoreOf(value, `${name}:${line}`));
      else if (option === "-t" || option === "--target") {
        // Another machine's home, or the folder above the source, means this home.
        const path = pathOf(value.replace(/^(\/(home|Users)\/[^/]+|\.\.\/?$)/, "~"));
        if (!path.includes("$")) options.target = machine.show(path);
        else leave('Its target has a variable, so the home was taken. Set "target" in setup.yaml.');
      } else if (option === "-d" || option === "--dir") {
        options.dir = source.resolve(pathOf(value)) ?? "";
      } else if (!HARMLESS.test(option)) leave(`${option} has no counterpart. Check the plan.`);
    }
  }
  return options;
}

function ignoreRuleOf(source: Source, into: Import, { home }: Machine, folder: string): IgnoreRule {
  const problems = new Problems();
  const name = `${folder && `${folder}/`}.stow-local-ignore`;
  if (source.has(name)) into.used.push({ source: name });
  const rule = (source.has(name) && readStowIgnore(`${source.dir}/${name}`, name, problems)) ||
    readStowIgnore(`${home}/.stow-global-ignore`, "~/.stow-global-ignore", problems);
  problems.throwIfAny();
  return rule ?? stowDefaults;
}

interface Package {
  /** Nothing for `stow .`, whose configs are named after their applications. */
  name?: string;
  /** The target of each entry. */
  targets: Map<string, string>;
}

function readPackage(
  source: Source,
  into: Import,
  machine: Machine,
  { target, dotfiles, ignores }: Options,
  folder: string,
): Map<string, string> {
  const rule = ignoreRuleOf(source, into, machine, folder);
  const targets = new Map<string, string>();
  for (const path of entriesBelow(source, folder)) {
    const inside = folder ? path.slice(folder.length + 1) : path;
    if (inside === ".stow-local-ignore" || path === ".stowrc") continue;
    const parts = inside.split("/");
    const why = parts.map((name, index) => {
      const above = parts.slice(0, index + 1).join("/");
      return ignores.some((each) => each.test(above)) ? "--ignore" : rule(name, above);
    }).find(Boolean);
    const name = dotfiles ? inside.replace(/(^|\/)dot-(?=[^./])/g, "$1.") : inside;
    const place = `${target.replace(/\/$/, "")}/${name}`.replace(/\/$/, "");
    if (!why) targets.set(path, place);
    else {
      const reason = `Stow ignores it, by ${why}. Copy it over if you need it.`;
      into.left.push({ source: path, target: place, reason });
    }
  }
  return targets;
}

function isStowed(source: Source, { home }: Machine, { targets }: Package): boolean {
  return targets.entries().some(([path, target]) =>
    lstat(expandTilde(target, home)) &&
    realPath(expandTilde(target, home)) === realPath(`${source.dir}/${path}`)
  );
}

export const readStow: Reader = (source, into, machine) => {
  const options = readOptions(source, into, machine);
  const { dir } = options;
  const entries = entriesBelow(source, dir).map((path) => dir ? path.slice(dir.length + 1) : path);
  if (!options.dotfiles && entries.some((path) => /^([^/]+\/)?dot-[^./]/.test(path))) {
    options.dotfiles = true;
    into.notes.push("Names start with dot-, so they are read as `stow --dotfiles` would.");
  }
  const read = (folder: string) => readPackage(source, into, machine, options, folder);
  const names = new Set(entries.flatMap((path) => path.match(/^[^/]+(?=\/)/) ?? []));
  const packages: Package[] = isOnePackage(`${source.dir}/${dir}`)
    ? [{ targets: read(dir) }]
    : [...names].filter((name) => !NOT_A_PACKAGE.test(name))
      .map((name) => ({ name, targets: read(dir ? `${dir}/${name}` : name) }));

  // Where the home shows what was stowed, the other packages are for other machines.
  const stowed = packages.filter((each) => isStowed(source, machine, each));
  const claimed = new Map<string, string | undefined>();
  for (const each of new Set([...stowed, ...packages])) {
    const { name, targets } = each;
    const clash = targets.values().find((target) => claimed.has(target));
    const isUsed = !clash && (!stowed.length || stowed.includes(each));
    const why = clash ? `${claimed.get(clash)} has ${clash} too` : "it is not stowed here";
    for (const [path, target] of targets) {
      const environments = isUsed ? undefined : [];
      carryLinked(source, into, machine, { source: path, target, config: name, environments });
      if (isUsed) claimed.set(target, name);
      else {
        const reason =
          `No environment uses its config, as ${why}. To use it: dotfiles add --config ${name}`;
        into.left.push({ source: path, target, reason });
      }
    }
    const loose = targets.values().find((target) => /^~\/[^./][^/]*$/.test(target));
    if (isUsed && !stowed.length && loose) {
      into.notes.push(
        `${
          name ?? "The source"
        } puts ${loose} into the home, as Stow would. If you never stowed that, remove it.`,
      );
    }
  }
};
