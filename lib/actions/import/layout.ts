import { basename, resolve } from "@std/path";
import { stowDefaults } from "../../files/stow_ignore.ts";
import { patternFor } from "../../manifest/add_permissions.ts";
import { MANIFEST_NAME } from "../../manifest/manifest.ts";
import { LOCAL_FILES } from "../../manifest/new_repository.ts";
import { isWithin, parentOf } from "../../system/paths.ts";
import { toBytes } from "../../system/text.ts";
import { applicationOf } from "../add/naming.ts";
import {
  type Data,
  type Import,
  type ImportedFile,
  type ImportedFolder,
  type ImportedPath,
  literal,
  type Section,
} from "./model.ts";
import type { Source } from "./source.ts";
import { yamlBytes } from "./yaml_text.ts";

/** A file of the new repository, or a link in it. */
export type Written = { bytes: Uint8Array; executable?: boolean } | { link: string };

/** Where a source has gone. */
export interface Whereabouts {
  source: string;
  target: string;
  /** Its path in the new repository, for a file that every machine of `environments` gets. */
  path?: string;
  environments: string[];
}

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

type Item = ImportedFile | ImportedFolder | ImportedPath;

/** One config of the new repository. */
class ConfigLayout {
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
    readonly hooks?: Section,
  ) {}

  list(key: string, item: Data): void {
    ((this.setup[key] ??= []) as Data[]).push(item);
  }

  rule(key: string, name: string, value: Data | undefined): void {
    ((this.setup[key] ??= {}) as Section)[name] = value;
  }

  /** A free name in the config: the target's own where that works, else one that `links` leads to it. */
  place({ target, hasVariables, source, when }: Item, ending: string): string {
    const own = target.replace(/^~\//, "");
    const parts = own.replace(/^\//, "_root/").split("/");
    let stem = parts.map((part, index) =>
      isSpecial(part, parts.slice(0, index + 1).join("/")) ? `_${part.replace(/^\./, "")}_` : part
    ).join("/");
    if (hasVariables) stem = `_placed/${basename(source)}`;
    const free = (name: string) =>
      !this.#folders.has(name.toLowerCase()) &&
      !withFolders(name.toLowerCase()).some((each) => this.#taken.has(each));
    const label = basename(source).match(/##(.*)/)?.[1].replace(/[^\w.-]+/g, "-");
    if (label && when) stem += `.${label}`;
    for (let count = 2, first = stem; !free(stem); count++) stem = `_${count}/${first}`;
    this.#taken.add(stem.toLowerCase());
    for (const each of withFolders(stem.toLowerCase())) this.#folders.add(each);
    const file = stem + ending;
    // The config named bin puts its files into ~/bin by itself.
    const movesToBin = this.name === "bin" && !/^(bin|\.[^/]+)\//.test(own);
    if (stem !== own || movesToBin) {
      this.rule("links", file, hasVariables ? target : literal(target));
    }
    if (when && !this.when) this.rule("only", patternFor(file), when);
    return file;
  }
}

/** The files of the new repository. */
export class Layout {
  readonly files = new Map<string, Written>();
  readonly placements: Whereabouts[] = [];
  readonly #configs = new Map<string, ConfigLayout>();

  constructor(private readonly source: Source, private readonly read: Import) {
    if (!read.environments.size) read.environment();
  }

  /** `former` is where the other tool's repository is, if the home may have links into it. */
  async finish(former: string | undefined): Promise<this> {
    const { read } = this;
    const size = ({ environments }: Item) => environments?.length ?? Infinity;
    // The plain name goes to the files that most environments have.
    const inOrder = <T extends Item>(items: T[]) =>
      items.toSorted((a, b) => size(a) === size(b) ? 0 : size(b) - size(a));
    for (const file of inOrder(read.files)) this.#addFile(file);
    for (const folder of inOrder(read.folders)) this.#addFolder(folder);
    for (const path of inOrder(read.paths)) this.#addPath(path);
    for (const { setup, hasLinks } of this.#configs.values()) {
      if (setup.copy && !hasLinks) setup.copy = ["*"];
    }
    for (const { source, path, bytes, executable } of read.extras) {
      this.files.set(path, { bytes, executable });
      read.used.push({ source, target: path });
    }
    for (
      const { name, setup, environments, when, hooks, comments } of [...this.#configs.values()]
        .sort((a, b) => a.name < b.name ? -1 : 1)
    ) {
      if (Object.keys(setup).length) {
        this.files.set(`config/shared/${name}/setup.yaml`, { bytes: await yamlBytes(setup, []) });
      }
      for (const environment of environments) {
        const entry = when || hooks ? { name: literal(name), when, ...hooks } : literal(name);
        read.append(environment, "configs", entry, [...comments].join("\n"));
      }
    }
    const manifest = {
      "version": 1,
      "former-repository": former,
      ...read.manifest,
      "environments": Object.fromEntries(read.environments),
    };
    this.files.set(MANIFEST_NAME, { bytes: await yamlBytes(manifest, read.comments) });
    this.files.set(".gitignore", { bytes: toBytes(`${LOCAL_FILES.join("\n")}\n`) });
    return this;
  }

  /** Items share a config only if they share its environments, and the rules that hold for all of it. */
  #configFor(
    item: Item,
    { when, skipEmpty }: { when?: Section; skipEmpty?: boolean } = {},
  ): ConfigLayout {
    const environments = item.environments ?? [...this.read.environments.keys()];
    const application = (item.config ?? applicationOf(item.target.replace(/^~?\//, ""))).replace(
      /^[.-]+|[/$\s]+/g,
      "-",
    ).replace(/^-/, "") || "home";
    const fits = (config: ConfigLayout) =>
      JSON.stringify([config.environments.toSorted(), config.when, config.hooks]) ===
        JSON.stringify([environments.toSorted(), when, item.hooks]) &&
      (skipEmpty === undefined ||
        (config.setup["skip-empty"] ?? (this.#hasTemplates.has(config) ? false : skipEmpty)) ===
          skipEmpty);
    const names = [
      application,
      ...item.environments?.length ? [`${application}-${environments[0]}`] : [],
    ];
    for (let count = 0;; count++) {
      const name = names[count] ?? `${application}-${count - names.length + 2}`;
      const config = this.#configs.get(name.toLowerCase()) ??
        new ConfigLayout(name, environments, when, item.hooks);
      this.#configs.set(name.toLowerCase(), config);
      if (!fits(config)) continue;
      if (item.comment) config.comments.add(item.comment);
      return config;
    }
  }

  readonly #hasTemplates = new Set<ConfigLayout>();

  #addFile(file: ImportedFile): void {
    const { source, target, bytes, kind, executable, mode } = file;
    const skipEmpty = kind === "template" ? Boolean(file.skipEmpty) : undefined;
    const config = this.#configFor(file, { skipEmpty });
    if (skipEmpty) config.setup["skip-empty"] = true;
    if (kind === "template") this.#hasTemplates.add(config);
    if (kind === "link") config.hasLinks = true;
    const ending = kind === "template" ? ".tmpl" : kind === "encrypted" ? ".age" : "";
    const name = config.place(file, ending);
    if (!ending && /\.(tmpl|age)$/.test(name)) config.list("verbatim", patternFor(name));
    const needsMode = mode ?? (kind === "encrypted" && executable ? 0o700 : undefined);
    if (needsMode !== undefined) {
      config.rule(
        "permissions",
        patternFor(name),
        (needsMode & 0o777).toString(8).padStart(4, "0"),
      );
    }
    if (file.create) config.list("create", patternFor(name));
    else if (kind === "copy" && needsMode === undefined) config.list("copy", patternFor(name));
    const path = `config/shared/${config.name}/${name}`;
    this.files.set(path, { bytes, executable });
    this.placements.push({
      source,
      target,
      path: file.when ? undefined : path,
      environments: config.environments,
    });
  }

  #addFolder(folder: ImportedFolder): void {
    const { source } = this;
    const config = this.#configFor(folder);
    const name = config.place(folder, "");
    config.list("link-folder", name);
    config.hasLinks = true;
    const top = source.resolve(folder.source) ?? folder.source;
    for (const file of source.below(top)) {
      const inside = file.slice(top ? top.length + 1 : 0);
      const path = `config/shared/${config.name}/${name}/${inside}`;
      const { link, executable } = source.files.get(file) ?? {};
      // A link that leaves the folder would lead elsewhere from its new place.
      const leaves = link !== undefined && !link.startsWith("/") &&
        !isWithin(resolve("/", parentOf(`/${file}`), link), `/${top}`);
      if (leaves && !source.has(source.resolve(file) ?? "")) {
        this.read.left.push({
          source: file,
          target: `${folder.target}/${inside}`,
          reason:
            'It is a link that leads out of its folder. Make it again, or list it under "symlinks".',
        });
        continue;
      }
      this.files.set(
        path,
        link === undefined || leaves
          ? {
            bytes: source.bytes(file),
            executable: executable || source.files.get(source.resolve(file) ?? "")?.executable,
          }
          : { link },
      );
      if (/\.(tmpl|age)$/.test(inside)) config.list("verbatim", patternFor(`${name}/${inside}`));
      this.placements.push({
        source: file,
        target: `${folder.target}/${inside}`,
        environments: [],
      });
    }
    if (!source.below(top).length) {
      this.files.set(`config/shared/${config.name}/${name}/.keep`, { bytes: new Uint8Array() });
    }
  }

  #addPath(path: ImportedPath): void {
    const { source, target, key, value, when } = path;
    // These keys take no condition of their own, so the whole config gets it.
    const config = this.#configFor(path, { when });
    const written = path.hasVariables ? target : literal(target);
    if (key === "absent") config.list(key, written);
    else config.rule(key, written, value);
    this.placements.push({ source, target, environments: [] });
  }
}
