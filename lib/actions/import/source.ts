import { basename, relative, resolve } from "@std/path";
import { Extraction } from "../../releases/extraction.ts";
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
import { tryGit } from "../../system/git.ts";
import { hasGit } from "../../system/git_program.ts";
import type { Machine } from "../../system/machine.ts";
import { isWithin, parentOf } from "../../system/paths.ts";
import { decodeInput } from "../../system/text.ts";

const MAX_FILES = 200_000;
const MAX_BYTES = 1024 ** 3;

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

const tooLarge = (what: string): UsageError =>
  new UsageError(`The source holds more than the limit of ${what}`, {
    hint: "Nothing was written. Check that it is the right folder, or import a part of it.",
  });

/** Another tool's repository, as a list of files. Nothing in it is run, and no link out of it is followed. */
export class Source {
  /** Every file and link, by its path, sorted. Those of checked-out submodules are among them. */
  readonly files = new Map<string, SourceFile>();
  /** The folders that hold nothing. */
  readonly emptyFolders: string[] = [];
  readonly submodules: Submodule[] = [];
  /** What cannot be read, each with why. */
  readonly unreadable = new Map<string, string>();
  /** Whether group or others may read any file. */
  hasOpenFiles = false;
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
    const tracked = gitDir && hasGit(machine) ? await trackedIn(machine, gitDir) : [];
    if (isGitDir) {
      await exportTracked(machine, given, tracked.filter(({ isMissing }) => !isMissing), scratch);
      for (const { path } of tracked.filter(({ isMissing }) => isMissing)) {
        source.unreadable.set(path, "git lacks its content");
      }
    }
    // Of a home that is a checkout, only what git tracks is meant.
    if (!isGitDir && gitDir && isWithin(realPathSoFar(machine.home), given)) {
      for (const { path } of tracked) source.#visit(path);
    } else source.#walk("");
    source.#findSubmodules(tracked);
    return source;
  }

  has(path: string): boolean {
    return this.files.has(path);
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
    if (info.isFile && modeOf(info) & 0o044) this.hasOpenFiles = true;
    const link = info.isSymlink ? linkText(`${this.dir}/${path}`) : undefined;
    this.files.set(path, {
      executable: info.isFile && (modeOf(info) & 0o100) !== 0,
      mode: modeOf(info),
      link,
    });
  }

  #findSubmodules(tracked: Tracked[]): void {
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

interface Tracked {
  mode: string;
  hash: string;
  size: number;
  isMissing: boolean;
  path: string;
}

async function trackedIn(machine: Machine, gitDir: string): Promise<Tracked[]> {
  const { stdout } = await tryGit(
    machine,
    gitDir,
    "ls-tree",
    "-r",
    "-l",
    "-z",
    "--full-tree",
    "HEAD",
  );
  return Array.from(
    stdout.matchAll(/(\d+) \w+ (\w+) +(\S+)\t([^\0]+)/g),
    ([, mode, hash, size, path]) => ({
      mode,
      hash,
      size: Number(size) || 0,
      isMissing: size === "BAD",
      path,
    }),
  );
}

/** Writes a bare repository's files out as git has them: a checkout would run its filters. */
async function exportTracked(
  machine: Machine,
  gitDir: string,
  tracked: Tracked[],
  folder: string,
): Promise<void> {
  if (!tracked.length) {
    throw new UsageError(`git finds no files at the HEAD of ${machine.show(gitDir)}`, {
      hint: "Check that git is installed, and that HEAD names your branch.",
    });
  }
  if (tracked.length > MAX_FILES) throw tooLarge("200,000 files");
  if (tracked.reduce((sum, { size }) => sum + size, 0) > MAX_BYTES) throw tooLarge("1 GiB");
  const blobs = tracked.filter(({ mode }) => mode !== "160000");
  const child = new Deno.Command("git", {
    args: ["-C", gitDir, "cat-file", "--batch"],
    env: machine.env,
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  new Blob(blobs.map(({ hash }) => `${hash}\n`)).stream().pipeTo(child.stdin).catch(() => {});
  const { stdout } = await child.output();
  const into = new Extraction(folder);
  const links: [string, string][] = [];
  let offset = 0;
  for (const { mode, size, path } of blobs) {
    offset = stdout.indexOf(10, offset) + 1;
    const bytes = stdout.subarray(offset, offset + size);
    offset += size + 1;
    if (mode === "120000") links.push([path, new TextDecoder().decode(bytes)]);
    else await into.file(path, parseInt(mode, 8), size, [bytes].values());
  }
  // Last, so that nothing is written through one.
  for (const [path] of links) into.folder(parentOf(`/${path}`).slice(1) || ".");
  for (const [path, to] of links) {
    if (isWithin(realLocation(resolve(folder, path)), folder)) {
      Deno.symlinkSync(to, resolve(folder, path));
    }
  }
}
