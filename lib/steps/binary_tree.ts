import { basename } from "@std/path";
import { findAssets } from "../releases/asset.ts";
import { hasLoader, thisHost } from "../releases/host.ts";
import { checkPrograms, startNotes } from "../releases/startable.ts";
import { firstFit, pathsIn, unpackFor } from "../releases/try_assets.ts";
import { entriesWhere, type Entry, type Installed } from "../state/records.ts";
import { inspect } from "../state/shape.ts";
import type { Writer } from "../state/writer.ts";
import { lstat, readLink, stat } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import { parentOf } from "../system/paths.ts";
import type { Wish } from "./binaries.ts";
import type { Context } from "./context.ts";
import type { Downloads } from "./downloads.ts";
import { planRemoval } from "./remove.ts";
import type { Step } from "./step.ts";

/** Each link in ~/.local/bin, with the program in the release that it leads to. */
function linksOf({ machine }: Context, tree: string, { programs }: Installed): Map<string, string> {
  return new Map(
    Object.entries(programs).map((
      [name, file],
    ) => [`${machine.home}/.local/bin/${name}`, `${tree}/${file}`]),
  );
}

const ownedBy = ({ store }: Context, owner: string): [string, Entry][] =>
  entriesWhere(store.state, (entry) => entry.owner === owner);

/** Whether the user has put something of their own where our link was. */
function isReplaced({ store, options }: Context, path: string): boolean {
  const entry = store.state.entries.get(path);
  return !options.force && entry?.kind === "link" && lstat(path) !== undefined &&
    readLink(path) !== entry.to;
}

function refuseClaimed(
  { targets, store, machine }: Context,
  owner: string,
  links: Map<string, string>,
): void {
  for (const path of links.keys()) {
    const holder = store.state.entries.get(path)?.owner;
    const rival = targets.byPath.has(path)
      ? `config:${targets.byPath.get(path)?.config}`
      : holder?.startsWith("binary:") && holder !== owner
      ? holder
      : undefined;
    if (rival) {
      throw new Failure(`${machine.show(path)} is also claimed by the ${rival.replace(":", " ")}`, {
        hint: 'Choose its programs with "bin".',
      });
    }
  }
}

/** Points the links at a tree, each in one step, and only then removes what came before. */
async function activate(
  context: Context,
  writer: Writer,
  owner: string,
  tree: string,
  links: Map<string, string>,
): Promise<void> {
  for (const [path, to] of links) {
    const link = { kind: "link", to } as const;
    if (readLink(path) !== to && !isReplaced(context, path)) {
      await writer.put(path, link, { entry: { ...link, owner } });
    }
  }
  for (const [path, entry] of ownedBy(context, owner)) {
    if (path === tree || links.has(path)) continue;
    const removal = await planRemoval(context, path, entry);
    await removal?.apply?.(writer);
    if (removal?.status === "kept") context.note(`${removal.name}: ${removal.detail}.`);
  }
}

async function prepare(context: Context, { binary, pin, spec }: Wish, downloads: Downloads) {
  const { machine, store } = context;
  const host = thisHost(machine, () => store.makeStagingDir());
  const assets = pin ? [pin] : await findAssets(binary, machine.platform);
  return await firstFit(assets, machine.platform, async (asset) => {
    const { file, sha256, verified } = await downloads.fetch(binary, asset);
    const staged = `${file}.unpacked`;
    machine.observer.progress(`unpacking ${asset.name}`);
    const { programs, obstacles } = await unpackFor(host, binary, asset, file, staged);
    Deno.removeSync(file);
    const { version, tag } = asset;
    const installed: Installed = { spec, version, tag, asset: asset.name, sha256, programs };
    return { staged, installed, verified, obstacles, shape: await inspect(staged) };
  });
}

/** Whether what is installed can still start. A plan runs nothing, so an emulator is assumed. */
async function canStart(
  { machine }: Context,
  { binary }: Wish,
  tree: string,
  { programs }: Installed,
) {
  const host = { platform: machine.platform, hasLoader, emulates: () => Promise.resolve(true) };
  return !(await checkPrograms(binary, pathsIn(tree, programs), host, tree)).fatal;
}

/** Without `bin`, only the download can tell the programs; the binary's own name is the usual one. */
function likelyLinks(context: Context, { binary }: Wish): string[] {
  return (binary.bin.length ? binary.bin : [binary.name])
    .map((program) => `${context.machine.home}/.local/bin/${basename(program)}`)
    .filter((path) => !isReplaced(context, path));
}

/** A binary that the built-in installer unpacks and links. */
export async function planBuiltIn(
  context: Context,
  wish: Wish,
  downloads: Downloads,
): Promise<Step> {
  const { name, version } = wish.binary;
  const owner = `binary:${name}`;
  const owned = ownedBy(context, owner);
  for (const [tree, { installed }] of owned) {
    if (!installed || !wish.isMetBy(installed)) continue;
    const links = linksOf(context, tree, installed);
    if (![...links.values()].every(stat)) continue;
    if (!await canStart(context, wish, tree, installed)) continue;
    const astray = [...links].filter(([path, to]) => readLink(path) !== to).map(([path]) => path);
    const hasLeftovers = owned.some(([path]) => path !== tree && !links.has(path));
    if (hasLeftovers || astray.some((path) => !isReplaced(context, path))) {
      return {
        name,
        status: "pending",
        detail: `link ${installed.version}`,
        writes: astray.filter((path) => !isReplaced(context, path)).map((path) => ({ path })),
        apply: (writer) => activate(context, writer, owner, tree, links),
      };
    }
    if (!astray.length) return { name, status: "unchanged", detail: installed.version };
    return {
      name,
      status: "kept",
      detail: `${astray.map((path) => context.machine.show(path)).join(", ")} was replaced here`,
    };
  }

  const prepared = downloads.queue(() => prepare(context, wish, downloads));
  return {
    name,
    status: "pending",
    activity: `fetching ${name}`,
    detail: `install ${wish.pin?.version ?? version}`,
    writes: likelyLinks(context, wish).map((path) => ({ path })),
    async apply(writer) {
      const { staged, installed, verified, obstacles, shape } = await prepared();
      const tree = `${context.machine.home}/.local/share/dotfiles/binaries/${name}/${
        installed.version.replace(/[^\w.+-]|^\./g, "_")
      }`;
      const links = linksOf(context, tree, installed);
      refuseClaimed(context, owner, links);
      await writer.makeFolder(parentOf(tree));
      await writer.put(tree, shape, { staged, entry: { ...shape, owner, installed } });
      await activate(context, writer, owner, tree, links);
      const programs = pathsIn(tree, installed.programs);
      for (const note of startNotes(context.machine, wish.binary, programs, obstacles)) {
        context.note(note);
      }
      return `${installed.version}: ${Object.keys(installed.programs).join(", ")}${
        verified ? "" : " (no checksum to check it against)"
      }`;
    },
  };
}
