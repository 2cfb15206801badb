import { resolve } from "@std/path";
import { defaultRepository, holdsManifest, namedRepository } from "../../engine/choose.ts";
import type { Outcome } from "../../engine/report.ts";
import { environmentNames, MANIFEST_NAME } from "../../manifest/manifest.ts";
import { LOCAL_FILES } from "../../manifest/new_repository.ts";
import { NOT_A_TRIAL } from "../../repository/door.ts";
import { commitOf, git, tryGit } from "../../repository/git/run.ts";
import {
  isClosedOff,
  listNames,
  lstat,
  realLocation,
  realPathSoFar,
  stat,
} from "../../system/disk.ts";
import { clearLeftovers, clearOwnTemporaries } from "../../system/durable.ts";
import { UsageError } from "../../system/errors.ts";
import { yieldToEventLoop } from "../../system/event_loop.ts";
import { hasGit } from "../../system/git_program.ts";
import type { Machine } from "../../system/machine.ts";
import { expandTilde, isWithin, parentOf } from "../../system/paths.ts";
import { isRunning } from "../../system/process.ts";
import { chooseFrom } from "../../system/suggest.ts";
import { keepLedgerIn, temporaryIn } from "../../system/temporaries.ts";
import { asText, lineAt } from "../../system/text.ts";
import type { Caller } from "../caller.ts";
import { refuseCallersRepository } from "../sudo_caller.ts";
import { Workspace } from "../workspace.ts";
import { detectKind, type Kind, KINDS } from "./kinds.ts";
import { Layout } from "./layout.ts";
import { keepTracked } from "./local_files.ts";
import { Import, type Left, type Reader, type Written } from "./model.ts";
import { Source } from "./source.ts";
import { giveToRoot } from "./system_paths.ts";

export interface ImportReport {
  from: Kind;
  repository: string;
  imported: { source: string; target?: string; line?: number }[];
  left: Left[];
  notes: string[];
  /** For a repository that was there: the packages that it had already, and the run that added the rest. */
  present?: ImportReport["imported"];
  outcome?: Outcome;
}

const READERS: Record<Exclude<Kind, "brewfile" | "machine">, () => Promise<Reader>> = {
  stow: async () => (await import("./stow.ts")).readStow,
  yadm: async () => (await import("./yadm/mod.ts")).readYadm,
  chezmoi: async () => (await import("./chezmoi/mod.ts")).readChezmoi,
  dotbot: async () => (await import("./dotbot/mod.ts")).readDotbot,
  dotdrop: async () => (await import("./dotdrop/mod.ts")).readDotdrop,
};

/** What belongs to a repository and not to a home, so that nobody misses it. */
const ABOUT_THE_REPOSITORY =
  /^(\.git(ignore|attributes|modules)|\.editorconfig|\.github\/.*|(README|LICENSE|COPYING|CHANGELOG)[^/]*)$/i;

function chooseKind(machine: Machine, path: string, given: string | undefined): Kind {
  const kind = given === undefined ? detectKind(path) : chooseFrom("kind", given, KINDS);
  if (kind) return kind;
  const why = !stat(path)
    ? "there is no such folder"
    : holdsManifest(path)
    ? "it is a repository of dotfiles already"
    : "its kind is not clear";
  throw new UsageError(`Cannot import ${machine.show(path)}: ${why}`, {
    hint: `Check the path, or pass --from with one of: ${KINDS.join(", ")}.`,
  });
}

/** The sources that nothing has mentioned. */
function unmentioned(
  source: Source,
  { imported, left }: Pick<ImportReport, "imported" | "left">,
  kind: Kind,
  isPartial: boolean,
): Left[] {
  const mentioned = new Set([...imported, ...left].map((each) => each.source));
  const isCovered = (path: string): boolean =>
    mentioned.has(path) || (path.includes("/") && isCovered(parentOf(path)));
  const reasonFor = (path: string) =>
    ABOUT_THE_REPOSITORY.test(path)
      ? "It is about the repository. Copy it over if you want it."
      : isPartial
      ? "Nothing that could be read deploys it. Copy it over if you need it."
      : `${kind} does not deploy it. Copy it over if you need it.`;
  return [
    ...[...source.files.keys()].filter((path) => !isCovered(path)).map((path) => ({
      source: path,
      reason: reasonFor(path),
    })),
    ...Array.from(
      source.unreadable,
      ([path, why]) => ({ source: path, reason: `It cannot be read: ${why}.` }),
    ),
  ];
}

/** The files that would go on pointing at the old repository. */
function mentionsOf(machine: Machine, { given }: Source, layout: Layout): string[] {
  const tail = isWithin(given, machine.home) && given !== machine.home
    ? given.slice(machine.home.length)
    : undefined;
  const spellings = [
    given,
    ...tail ? ["~", "$HOME", "${HOME}", '$HOME"', '${HOME}"'].map((home) => home + tail) : [],
  ];
  const pattern = new RegExp(`(${spellings.map(RegExp.escape).join("|")})(?![\\w.-])`);
  const lines = [...layout.files].flatMap(([path, written]) => {
    const text = "link" in written
      ? written.link
      : asText(written.bytes)?.replace(/^former-repository:.*/m, "") ?? "";
    const at = given === machine.home ? -1 : text.search(pattern);
    return at < 0 ? [] : [`  ${path}:${lineAt(text, at)}`];
  });
  return lines.length
    ? [
      [`These mention ${machine.show(given)}. Change them before you remove it:`, ...lines].join(
        "\n",
      ),
    ]
    : [];
}

function writeOut(layout: Layout, folder: string, wasClosedOff: (path: string) => boolean): void {
  const isLink = ([, written]: [string, Written]) => Number("link" in written);
  // Links last, so that nothing is written through one.
  for (const [path, written] of [...layout.files].sort((a, b) => isLink(a) - isLink(b))) {
    const place = resolve(folder, path);
    if (!isWithin(realLocation(place), folder)) {
      throw new UsageError(`The source has a path that leads out of the repository: ${path}`);
    }
    Deno.mkdirSync(parentOf(place), { recursive: true });
    if ("link" in written) Deno.symlinkSync(written.link, place);
    else {Deno.writeFileSync(place, written.bytes, {
        mode: (written.executable ? 0o755 : 0o644) &
          (written.isPrivate || wasClosedOff(path) || LOCAL_FILES.includes(`/${path}`)
            ? 0o700
            : 0o777),
        createNew: true,
      });}
  }
}

/** Reads the new repository as apply will. Throws for a mistake, and gives the files that it would not deploy. */
async function verify(caller: Caller, folder: string, layout: Layout): Promise<Left[]> {
  const workspace = await Workspace.open({ ...caller, flags: { dir: folder, set: [], unset: [] } });
  const missed = new Map<string, Left>();
  for (const name of environmentNames(workspace.manifest)) {
    const { targets, contents } = await workspace.gather(name, { survey: true });
    const all = [...targets.byPath.values(), ...targets.ofRoot.values()];
    const sources = new Set(all.map(({ source }) => source));
    for (const { source, target, path, environments } of layout.placements) {
      if (!path || !environments.includes(name) || sources.has(`${folder}/${path}`)) continue;
      const why = targets.ignored.find((each) =>
        isWithin(`${folder}/${path}`, each.source)
      )?.reason ?? "another file has its place";
      missed.set(path, {
        source,
        target,
        reason: `It is in ${path}, and is not deployed: ${why}.`,
      });
    }
    for (const { source } of all.filter(({ kind }) => kind === "template")) {
      await contents.checkSyntax(source).catch((error) => workspace.problems.absorb(error));
    }
  }
  workspace.problems.throwIfAny();
  return [...missed.values()];
}

/** Gives the new repository the old one's history, and no remote, so that no sync overwrites the old one unasked. */
async function startGit(machine: Machine, { gitDir }: Source, folder: string): Promise<string[]> {
  if (!hasGit(machine)) {
    return ["git is not installed, so the new repository is no git repository yet."];
  }
  const cloned = gitDir &&
    await tryGit(
      machine,
      parentOf(folder),
      "clone",
      "--quiet",
      "--no-checkout",
      "--no-hardlinks",
      "--template=",
      "--origin",
      "old",
      "--",
      gitDir,
      folder,
    );
  if (!cloned || cloned.code) {
    await git(machine, folder, "init", "--quiet");
    return cloned
      ? [`The git history could not be kept: ${cloned.output.trim().split("\n")[0]}`]
      : [];
  }
  await git(machine, folder, "remote", "remove", "old");
  if (await commitOf(machine, folder, "HEAD")) await git(machine, folder, "read-tree", "HEAD");
  return [
    "The git history is kept, and the new layout is not committed yet. Add a remote, and `dotfiles sync` commits and pushes it.",
  ];
}

function chooseDestination({ machine, flags }: Caller, path: string): string {
  const dir = namedRepository(machine, flags.dir) ?? defaultRepository(machine);
  refuseCallersRepository(machine, dir);
  if (stat(dir)?.isDirectory) clearLeftovers(dir, isRunning);
  const isInSource = isWithin(dir, path) && !isWithin(realPathSoFar(machine.home), path);
  if (!isInSource && (!lstat(dir) || (stat(dir)?.isDirectory && !listNames(dir).length))) {
    return dir;
  }
  throw new UsageError(
    `${machine.show(dir)} ${isInSource ? "is the source, or lies in it" : "exists already"}`,
    { hint: "Name a new folder with --dir." },
  );
}

function moveInto(staged: string, repository: string): void {
  if (!stat(repository)) {
    Deno.mkdirSync(parentOf(repository), { recursive: true });
    return Deno.renameSync(staged, repository);
  }
  // An empty folder stays, as it may be a mount or where the user's shell is. The manifest completes it.
  const names = listNames(staged).filter((name) => name !== MANIFEST_NAME);
  for (const name of [...names, MANIFEST_NAME]) {
    Deno.renameSync(`${staged}/${name}`, `${repository}/${name}`);
  }
}

/** Writes a new repository from another tool's. It changes neither that nor the home. */
export async function importRepository(
  caller: Caller,
  given: string,
  options: { from?: string; readOnly: boolean },
): Promise<ImportReport> {
  const { machine } = caller;
  const path = realPathSoFar(resolve(expandTilde(given, machine.home)));
  const from = chooseKind(machine, path, options.from);
  const packages = from === "brewfile" || from === "machine"
    ? await (await import("./packages/mod.ts")).PackageImport.read(caller, from, path)
    : undefined;
  if (packages && await packages.hasRepository()) {
    return { from, ...await packages.add(options.readOnly) };
  }
  const repository = chooseDestination(caller, path);
  // Built beside its place, so that it is whole or not there.
  let beside = repository;
  while (!stat(beside)) beside = parentOf(beside);
  if (options.readOnly) beside = realPathSoFar(Deno.env.get("TMPDIR") || "/tmp");
  clearLeftovers(beside, isRunning);
  keepLedgerIn(beside);
  const [folder, scratch] = [temporaryIn(beside), temporaryIn(beside, "source")];
  try {
    for (const each of [folder, scratch]) {
      Deno.mkdirSync(each, { mode: each === scratch ? 0o700 : 0o755 });
    }
    const source = await Source.open(
      machine,
      packages ? packages.source ?? scratch : path,
      scratch,
    );
    const isLinkedInto = source.dir === path && !isWithin(realPathSoFar(machine.home), path);
    const read = new Import(
      [repository, ...isLinkedInto ? [path] : []].map((each) => machine.show(each)),
    );
    if (from !== "brewfile" && from !== "machine") {
      await (await READERS[from]())(source, read, machine);
    }
    read.spareRepositories();
    giveToRoot(source, read);
    const layout = await new Layout(source, read).finish(
      isLinkedInto && from !== "chezmoi" ? machine.show(path) : undefined,
    );
    await packages?.fill(read, layout);
    const aboutGit = options.readOnly ? [] : await startGit(machine, source, folder);
    const wasClosedOff = (file: string) =>
      isClosedOff(`${path}/${layout.origins.get(file) ?? file}`, repository);
    writeOut(layout, folder, wasClosedOff);
    if (!options.readOnly) await keepTracked(machine, folder, source, layout.origins);
    // The history holds each of those files too.
    if (lstat(`${folder}/.git`) && layout.files.keys().some(wasClosedOff)) {
      Deno.chmodSync(`${folder}/.git`, 0o700);
    }
    const left = [...read.left, ...await verify(caller, folder, layout)];
    const imported = [
      ...layout.placements.map(({ source, target }) => ({ source, target })),
      ...read.used,
    ];
    left.push(...unmentioned(source, { imported, left }, from, read.isPartial));
    // A Ctrl-C that came meanwhile is heard before the repository appears.
    await yieldToEventLoop();
    if (!options.readOnly) moveInto(folder, repository);
    return {
      from,
      repository,
      imported,
      left,
      notes: [
        ...source.notes,
        ...read.notes,
        ...mentionsOf(machine, source, layout),
        ...aboutGit,
        ...machine.trial ? [NOT_A_TRIAL] : [],
      ],
    };
  } finally {
    clearOwnTemporaries();
  }
}
