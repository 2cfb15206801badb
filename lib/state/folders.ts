import { resolve } from "@std/path";
import { lstat, realLocation, realPath, realPathSoFar, stat } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import { isWithin, parentOf } from "../system/paths.ts";

/**
 * How a folder stands. `folded` is a link into the repository, as Stow makes, or below one:
 * a write there would land in the user's sources. `fresh` is one that this run has just made.
 */
export type Standing = "usable" | "fresh" | "missing" | "folded";

const destination = (link: string, to: string) =>
  realPathSoFar(resolve(realPathSoFar(parentOf(link)), to));

/** Knows which folders it is safe to write into. */
export class Folders {
  /** Usable folders, with their real paths. */
  readonly #usable = new Map<string, string>();
  readonly #fresh = new Set<string>();
  /** A failed look is costly, and the plan and the write ask about the same folder in a row. */
  #lastMissing?: string;
  readonly #sources: string[] = [];
  readonly #repository?: string;

  /** `configs` are the folders of the configs in use, which may lie outside the repository. */
  constructor(
    private readonly home: string,
    repository: string | undefined,
    private readonly configs: { name: string; dirs: string[] }[] = [],
  ) {
    const real = repository && realPath(repository);
    if (!real) return;
    this.#sources.push(realPathSoFar(`${real}/config`));
    if (!isWithin(realPathSoFar(home), real)) this.#repository = real;
    this.#sources.push(...configs.flatMap(({ dirs }) => dirs).filter((dir) => !this.isSource(dir)));
  }

  /** Whether a real path lies in a config tree. */
  isSource(real: string): boolean {
    return this.#sources.some((root) => isWithin(real, root));
  }

  /** Whether replacing `path` would take the config trees away with it. */
  holdsSources(path: string): boolean {
    const real = realLocation(path);
    return this.#sources.some((root) => isWithin(root, real));
  }

  /** Whether a link at `path` leads into a config tree. */
  leadsIntoConfigs(path: string, to: string): boolean {
    return this.isSource(destination(path, to));
  }

  /** Whether a link at `path` leads into the repository, or into a Stow package of ours elsewhere. */
  leadsToSource(path: string, to: string): boolean {
    const real = destination(path, to);
    if (
      this.isSource(real) ||
      (this.#repository && isWithin(parentOf(real), this.#repository) &&
        !isWithin(path, this.#repository))
    ) return true;
    const tail = path.slice(this.home.length);
    return !to.startsWith("/") && isWithin(path, this.home) &&
      this.configs.some(({ name }) => real.endsWith(`/${name}${tail}`));
  }

  standing(folder: string): Standing {
    if (this.#fresh.has(folder)) return "fresh";
    if (folder === this.#lastMissing) return "missing";
    if (folder === "/" || this.#usable.has(folder)) return "usable";
    const parent = parentOf(folder);
    const above = this.standing(parent);
    if (above === "missing" || above === "folded") return above;
    const info = lstat(folder);
    let real = (this.#usable.get(parent) ?? "") + folder.slice(folder.lastIndexOf("/"));
    if (info?.isSymlink) {
      if (!isWithin(this.home, folder) && this.leadsToSource(folder, Deno.readLinkSync(folder))) {
        return "folded";
      }
      if (!stat(folder)?.isDirectory) return "missing";
      real = Deno.realPathSync(folder);
    } else if (!info?.isDirectory) {
      this.#lastMissing = folder;
      return "missing";
    }
    if (this.isSource(real)) {
      throw new Failure(
        `${folder} is inside the repository's config trees, which are never written to`,
        {
          hint: 'Check "target", "links" and "repos" in the setup.yaml of this config.',
        },
      );
    }
    this.#usable.set(folder, real);
    return "usable";
  }

  /** Whether what is seen in a folder is really there, and not the repository seen through a link. */
  isReal(folder: string): boolean {
    const standing = this.standing(folder);
    return standing === "usable" || standing === "fresh";
  }

  made(folder: string): void {
    if (this.standing(folder) === "usable") this.#fresh.add(folder);
  }

  /** Forgets what was seen, once `path` is replaced or, without one, anything may have changed. */
  lookAgain(path?: string): void {
    this.#lastMissing = undefined;
    if (path !== undefined && !this.#usable.has(path)) return;
    this.#usable.clear();
    this.#fresh.clear();
  }
}
