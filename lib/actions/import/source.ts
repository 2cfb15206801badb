import { basename, relative, resolve } from "@std/path";
import {
  GARBLED,
  linkText,
  listNames,
  lstat,
  modeOf,
  realLocation,
  realPath,
  realPathSoFar,
  stat,
} from "../../system/disk.ts";
import { reasonOf, UsageError } from "../../system/errors.ts";
import { hasGit } from "../../system/git_program.ts";
import type { Machine } from "../../system/machine.ts";
import { isWithin, parentOf } from "../../system/paths.ts";
import { decodeInput } from "../../system/text.ts";
import { exportTracked, type Tracked, trackedIn } from "./committed.ts";
import { MAX_BYTES, MAX_FILES, tooLarge } from "./limits.ts";
import { hasHash, type Indexed, presentIn, WorkTree } from "./work_tree.ts";

export interface SourceFile {
  executable: boolean;
  /** Its mode on disk. In a bare repository, git's. */
  mode: number;
  /** Where it leads, if it is a link. */
  link?: string;
}

export interface Submodule {
  path: string;
  url: string;
  /** The commit that SOURCE has it at, if git knows. */
  commit?: string;
}

/** Another tool's repository, as a list of files. Nothing in it is run, and no link out of it is followed. */
export class Source {
  /** Every file and link, by its path, sorted. Those of checked-out submodules are among them. */
  readonly files = new Map<string, SourceFile>();
  /** The folders that hold nothing. */
  readonly emptyFolders: string[] = [];
  readonly submodules: Submodule[] = [];
  /** What cannot be read, each with why. */
  readonly unreadable = new Map<string, string>();
  /** The files and folders whose text the source keeps out of git. */
  readonly local = new Set<string>();
  /** For the report. */
  readonly notes: string[] = [];
  /** The read bits of group and others that the top folder or any file has. */
  openBits = 0;
  #bytes = 0;

  /** `given` is what the user named. `dir` has its files, and is a scratch copy for a bare repository. */
  private constructor(readonly given: string, readonly dir: string, readonly gitDir?: string) {}

  static async open(machine: Machine, given: string, scratch: string): Promise<Source> {
    const info = stat(given);
    if (!info) {
      throw new UsageError(`There is no ${machine.show(given)}`, {
        hint: "Name the other tool's repository. Clone it first if it is elsewhere.",
      });
    }
    if (!info.isDirectory) {
      const single = new Source(given, parentOf(given));
      single.#add(basename(given), info);
      return single;
    }
    const isGitDir = Boolean(
      lstat(`${given}/HEAD`) && lstat(`${given}/objects`) && lstat(`${given}/refs`),
    );
    const gitDir = isGitDir ? given : lstat(`${given}/.git`) && given;
    const source = new Source(given, isGitDir ? scratch : given, gitDir);
    if (!isGitDir) source.openBits = modeOf(info) & 0o044;
    const tracked = gitDir && hasGit(machine) ? await trackedIn(machine, gitDir) : [];
    const isHome = !isGitDir && gitDir && isWithin(realPathSoFar(machine.home), given);
    const tree = !hasGit(machine)
      ? undefined
      : isGitDir
      ? await WorkTree.homeOf(machine, given)
      : new WorkTree(machine, given);
    const index = await tree?.index();
    if (isGitDir) {
      const fromGit = tree && index ? source.#takeFromHome(tree.dir, index, tracked) : tracked;
      if (fromGit.length || !index) {
        await exportTracked(machine, given, fromGit.filter(({ isMissing }) => !isMissing), scratch);
      }
      for (const { path } of fromGit.filter(({ isMissing }) => isMissing)) {
        source.unreadable.set(path, "git lacks its content");
      }
    }
    // Of a home that is a checkout, only what git tracks is meant.
    if (isHome) {
      const paths = new Set([...tracked, ...index ?? []].map(({ path }) => path));
      for (const path of [...paths].sort()) source.#visit(path);
    } else source.#walk("");
    source.#findSubmodules([...index ?? [], ...tracked]);
    // A repository further up counts only if it tracks something here.
    if (tree && index && (gitDir || index.length)) {
      const ignored = isGitDir || isHome ? [] : await tree.ignored();
      for (const path of [...ignored, ...await tree.filtered()]) source.local.add(path);
    } else if (gitDir && !isGitDir) {
      source.notes.push(
        "git could not say which files the source keeps out of git. Add those to .gitignore before you sync.",
      );
    }
    return source;
  }

  has(path: string): boolean {
    return this.files.has(path);
  }

  /** Whether a path, or what it leads to, is kept out of git. */
  isLocal(path: string): boolean {
    const isListed = (each: string): boolean =>
      this.local.has(each) || (each.includes("/") && isListed(parentOf(each)));
    return this.local.size > 0 && (isListed(path) || isListed(this.resolve(path) ?? path));
  }

  /** The files at or below a path. */
  below(path: string): string[] {
    if (this.has(path)) return [path];
    return [...this.files.keys()].filter((each) => !path || isWithin(each, path));
  }

  /** The path in SOURCE that one really stands for, through its links. Nothing if that is outside, or not there. */
  resolve(path: string): string | undefined {
    const real = realPath(resolve(this.dir, path));
    const top = realPathSoFar(this.dir);
    return real && isWithin(real, top) ? relative(top, real) : undefined;
  }

  bytes(path: string): Uint8Array {
    const real = this.dir === parentOf(this.given) ? path : this.resolve(path);
    if (real === undefined || !stat(`${this.dir}/${real}`)?.isFile) {
      throw new UsageError(`Cannot read ${path}: it is no file of the source`, {
        hint: "Nothing was written. Put the file itself there.",
      });
    }
    return Deno.readFileSync(`${this.dir}/${real}`);
  }

  /** A file that a person wrote, with any byte-order mark dropped and LF line ends. */
  text(path: string): string {
    return decodeInput(this.bytes(path), path);
  }

  /** Copies the tracked files as the home has them now. Gives those of which git's version counts. */
  #takeFromHome(home: string, index: Indexed[], tracked: Tracked[]): Tracked[] {
    const committed = new Map(tracked.map((each) => [each.path, each]));
    const [fromGit, changed] = [[] as Tracked[], [] as string[]];
    let size = 0;
    for (const entry of index) {
      const { path } = entry;
      const last = committed.get(path);
      committed.delete(path);
      const place = resolve(this.dir, path);
      if (!isWithin(realLocation(place), this.dir)) {
        throw new UsageError(`The source has a path that leads out of the repository: ${path}`);
      }
      if ((size += lstat(`${home}/${path}`)?.size ?? 0) > MAX_BYTES) throw tooLarge("1 GiB");
      const present = presentIn(home, entry);
      if (typeof present === "string") this.unreadable.set(path, present);
      else if (!present) fromGit.push(...last ? [last] : []);
      else {
        Deno.mkdirSync(parentOf(place), { recursive: true });
        if ("link" in present) Deno.symlinkSync(present.link, place);
        else Deno.writeFileSync(place, present.bytes, { mode: present.executable ? 0o755 : 0o644 });
        if (hasHash(present, last?.hash)) continue;
        changed.push(`  ~/${path}`);
        if (entry.isOverlooked) this.local.add(path);
      }
    }
    for (const path of committed.keys()) this.unreadable.set(path, "its removal is staged in git");
    if (changed.length) {
      const heading = "These differ from the last commit, and are taken as the home has them:";
      this.notes.push([heading, ...changed].join("\n"));
    }
    return fromGit;
  }

  #walk(prefix: string): void {
    const names = listNames(`${this.dir}/${prefix}`).filter((name) => name !== ".git");
    if (prefix && !names.length) this.emptyFolders.push(prefix.slice(0, -1));
    for (const name of names) this.#visit(prefix + name);
  }

  #visit(path: string): void {
    try {
      const info = lstat(`${this.dir}/${path}`);
      if (info?.isDirectory) this.#walk(`${path}/`);
      else if (info?.isFile || info?.isSymlink) this.#add(path, info);
      else {this.unreadable.set(
          path,
          info ? "it is not a regular file" : path.includes("\ufffd") ? GARBLED : "it is gone",
        );}
    } catch (error) {
      if (error instanceof UsageError) throw error;
      this.unreadable.set(path, reasonOf(error));
    }
  }

  #add(path: string, info: Deno.FileInfo): void {
    if (this.files.size >= MAX_FILES) throw tooLarge("200,000 files");
    if ((this.#bytes += info.size) > MAX_BYTES) throw tooLarge("1 GiB");
    if (info.isFile) Deno.openSync(`${this.dir}/${path}`).close();
    if (info.isFile) this.openBits |= modeOf(info) & 0o044;
    const link = info.isSymlink ? linkText(`${this.dir}/${path}`) : undefined;
    this.files.set(path, {
      executable: info.isFile && (modeOf(info) & 0o100) !== 0,
      mode: modeOf(info),
      link,
    });
  }

  #findSubmodules(tracked: Pick<Tracked, "path" | "mode" | "hash">[]): void {
    const listing = this.files.get(".gitmodules")?.link === undefined && this.has(".gitmodules")
      ? this.text(".gitmodules")
      : "";
    for (const section of listing.split(/^\s*\[/m)) {
      const [path, url] = ["path", "url"].map((key) =>
        section.match(new RegExp(`^\\s*${key}\\s*=\\s*"?(.*?)/?"?\\s*$`, "m"))?.[1]
      );
      if (path && url) {
        this.submodules.push({
          path,
          url,
          commit: tracked.find((each) => each.path === path && each.mode === "160000")?.hash,
        });
      }
    }
  }
}
