import { basename } from "@std/path";
import { stowDefaults } from "../../files/stow_ignore.ts";
import { patternFor } from "../../repository/yaml/rules.ts";
import {
  type Data,
  type ImportedFile,
  type ImportedFolder,
  type ImportedPath,
  literal,
  type Section,
} from "./model.ts";
import type { Shared } from "./sharing.ts";

/** Names that git or dotfiles would read, or that Stow's rules leave out. */
const SPECIAL_ANYWHERE =
  /^(\.git(ignore|attributes|modules)?|\.stow-(local|global)-ignore|\.DS_Store)$/;
const SPECIAL_AT_TOP = /^(setup\.yaml|(plugin|profile)\.(sh|bash|zsh|fish))$/;

const isSpecial = (name: string, path: string): boolean =>
  SPECIAL_ANYWHERE.test(name) || (name === path && SPECIAL_AT_TOP.test(name)) ||
  stowDefaults(name, path) !== undefined;

/** A path, and each folder above it. */
const withFolders = (path: string): string[] =>
  path.split("/").map((_, index, parts) => parts.slice(0, index + 1).join("/"));

export type Item = Shared<ImportedFile | ImportedFolder | ImportedPath>;

/** One config of the new repository. */
export class ConfigLayout {
  readonly setup: Section = {};
  /** In lower case, as the repository may come to a disk that ignores case. */
  readonly #taken = new Set<string>();
  readonly #folders = new Set<string>();

  readonly comments = new Set<string>();
  hasLinks = false;

  constructor(
    readonly name: string,
    readonly environments: string[],
    readonly when?: Section,
    /** Those of each environment. */
    readonly hooks: Record<string, Section | undefined> = {},
    root?: string,
    isRoots?: boolean,
  ) {
    if (isRoots) this.setup.root = true;
    if (root) this.setup.target = root;
  }

  list(key: string, item: Data): void {
    ((this.setup[key] ??= []) as Data[]).push(item);
  }

  rule(key: string, name: string, value: Data | undefined): void {
    ((this.setup[key] ??= {}) as Section)[name] = value;
  }

  /** A free name in the config: the target's own where that works, else one that `links` leads to it. */
  place({ target, hasVariables, root, source, when, isRoots }: Item, ending: string): string {
    const own = root
      ? target.slice(root.length + 1).replaceAll("$$", "$")
      : target.replace(isRoots ? /^\// : /^~\//, "");
    const parts = own.replace(/^\//, "_root/").split("/");
    let stem = parts.map((part, index) =>
      isSpecial(part, parts.slice(0, index + 1).join("/")) ? `_${part.replace(/^\./, "")}_` : part
    ).join("/");
    if (hasVariables && !root) stem = `_placed/${basename(source)}`;
    const free = (name: string) =>
      !this.#folders.has(name.toLowerCase()) &&
      !withFolders(name.toLowerCase()).some((each) => this.#taken.has(each));
    const label = basename(source).match(/##(.*)/)?.[1].replace(/[^\w.-]+/g, "-");
    if (label && !free(stem)) stem += `.${label}`;
    for (let count = 2, first = stem; !free(stem); count++) stem = `_${count}/${first}`;
    this.#taken.add(stem.toLowerCase());
    for (const each of withFolders(stem.toLowerCase())) this.#folders.add(each);
    const file = stem + ending;
    // The config named bin puts its files into ~/bin by itself.
    const movesToBin = this.name === "bin" && !isRoots && !/^(bin|\.[^/]+)\//.test(own);
    if (stem !== own || movesToBin) {
      this.rule("links", file, hasVariables ? target : literal(target));
    }
    if (when && !this.when) this.rule("only", patternFor(file), when);
    return file;
  }
}
