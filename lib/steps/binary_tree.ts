import { basename } from "@std/path";
import { findAsset } from "../releases/asset.ts";
import { findPrograms } from "../releases/programs.ts";
import { unpack } from "../releases/unpack.ts";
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

async function prepare({ machine }: Context, { binary, pin, spec }: Wish, downloads: Downloads) {
  const asset = pin ?? await findAsset(binary, machine.platform);
  const { file, sha256, verified } = await downloads.fetch(binary, asset);
  const staged = `${file}.unpacked`;
  machine.observer.progress(`unpacking ${asset.name}`);
  await unpack(file, asset.name, staged, basename(binary.bin[0] ?? binary.name));
  Deno.removeSync(file);
  const installed: Installed = {
    spec,
    version: asset.version,
    tag: asset.tag,
    asset: asset.name,
    sha256,
    programs: findPrograms(staged, binary),
  };
  return { staged, installed, verified, shape: await inspect(staged) };
}

/** Without `bin`, only the download can tell the programs; the binary's own name is the usual one. */
function likelyLinks(context: Context, { binary }: Wish): string[] {
  return (binary.bin.length ? binary.bin : [binary.name])
    .map((program) => `${context.machine.home}/.local/bin/${basename(program)}`)
    .filter((path) => !isReplaced(context, path));
}

/** A binary that the built-in installer unpacks and links. */
export function planBuiltIn(context: Context, wish: Wish, downloads: Downloads): Step {
  const { name, version } = wish.binary;
  const owner = `binary:${name}`;
  const owned = ownedBy(context, owner);
  for (const [tree, { installed }] of owned) {
    if (!installed || !wish.isMetBy(installed)) continue;
    const links = linksOf(context, tree, installed);
    if (![...links.values()].every(stat)) continue;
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
      const { staged, installed, verified, shape } = await prepared();
      const tree = `${context.machine.home}/.local/share/dotfiles/binaries/${name}/${
        installed.version.replace(/[^\w.+-]|^\./g, "_")
      }`;
      const links = linksOf(context, tree, installed);
      refuseClaimed(context, owner, links);
      await writer.makeFolder(parentOf(tree));
      await writer.put(tree, shape, { staged, entry: { ...shape, owner, installed } });
      await activate(context, writer, owner, tree, links);
      return `${installed.version}: ${Object.keys(installed.programs).join(", ")}${
        verified ? "" : " (no checksum to check it against)"
      }`;
    },
  };
}
