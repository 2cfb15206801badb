import { basename, relative, resolve } from "@std/path";
import type { Outcome } from "../engine/report.ts";
import type { Target } from "../files/targets.ts";
import { Subject } from "../manifest/subject.ts";
import { ABSENT, holds, inspect } from "../state/shape.ts";
import type { Writer } from "../state/writer.ts";
import { deploy } from "../steps/deploy.ts";
import type { FileScope } from "../steps/file_scope.ts";
import { originalOf } from "../steps/remove.ts";
import type { SourceStep } from "../steps/repository.ts";
import { orFailed } from "../steps/step.ts";
import { sweepFolders } from "../steps/sweep.ts";
import { lstat, readLink, realPathSoFar, stat } from "../system/disk.ts";
import { Failure, UsageError } from "../system/errors.ts";
import { expandTilde, isWithin, parentOf } from "../system/paths.ts";
import { whyIgnored } from "./add/new_source.ts";
import { planListing, planPermissions } from "./add/settings.ts";
import type { Caller } from "./caller.ts";
import {
  planForgotten,
  refuseInLinkedFolder,
  removeSource,
  versionsOf,
} from "./repository_edits.ts";
import { RepositoryWrite } from "./repository_write.ts";
import { Workspace } from "./workspace.ts";

/** Where one target goes. */
interface Move {
  from: Target;
  to: Target;
  /** Its path inside its new config. */
  file: string;
  /** The rules in setup.yaml that its new name needs to stay what it is. */
  needs?: "copy" | "permissions";
}

/** The config and the file in it that a new name stands for, be it in the home or in the repository. */
function placeFor(scope: FileScope, from: Target, name: string): { config: string; file: string } {
  const { machine, configs, targets } = scope;
  for (const config of configs) {
    const layer = config.layers.find(({ dir }) => name.startsWith(`${dir}/`));
    if (layer) return { config: config.name, file: relative(layer.dir, name) };
  }
  const placement = targets.placements.get(from.config);
  const ending = from.kind === "link" ? "" : from.source.match(/\.(tmpl|age)$/)?.[0] ?? "";
  const file = !isWithin(name, `${scope.manifest.dir}/config`) && placement?.fileFor(name, ending);
  if (file) return { config: from.config, file };
  throw new Failure(`the config "${from.config}" has no place for ${machine.show(name)}`, {
    hint:
      'Name a path below its target, or in a config that is in use. For other places, use "links" in setup.yaml.',
  });
}

function moveOf(scope: FileScope, from: Target, name: string): Move {
  const { machine, manifest, targets, configs } = scope;
  if (from.isSeed) {
    throw new Failure('it is under "create", so it is this machine\'s own', {
      hint: "Rename it, its source and that rule by hand.",
    });
  }
  let { config, file } = placeFor(scope, from, name);
  const place = () => ({ ...from, ...targets.placements.get(config)?.place(file) });
  if (from.kind === "template" && place().kind !== "template") file += ".tmpl";
  if (from.kind === "encrypted" && place().kind !== "encrypted") file += ".age";
  const placed = place();
  const source = realPathSoFar(`${manifest.dir}/config/${from.layer}/${config}/${file}`);
  const refuse = (why: string, hint = "Choose another name.") => new Failure(why, { hint });
  const isStillMade = placed.kind === from.kind || ["link", "copy"].includes(placed.kind);
  const holdsHome = isWithin(realPathSoFar(machine.home), manifest.dir);
  if (
    isWithin(
      realPathSoFar(parentOf(placed.path)),
      holdsHome ? `${manifest.dir}/config` : manifest.dir,
    )
  ) {
    throw refuse(
      "it would be deployed into the repository",
      "Name a path in the home, or in a config.",
    );
  }
  if (!isStillMade) {
    throw refuse(
      `under that name it would be ${placed.kind === "template" ? "rendered" : "decrypted"}`,
    );
  }
  const into = configs.find((each) => each.name === config);
  const ignored = into &&
    whyIgnored(
      scope,
      { config: into, placement: targets.placements.get(config) },
      into.layers[0],
      file,
    );
  if (ignored) throw refuse(`under that name it would be ignored: ${ignored}`);
  if (lstat(source)) throw refuse(`${relative(manifest.dir, source)} exists already`);
  if (placed.path !== from.path && (lstat(placed.path) || targets.byPath.has(placed.path))) {
    throw refuse(
      `${machine.show(placed.path)} exists already`,
      "Move that away first, or choose another name.",
    );
  }
  const keepsMode = from.mode !== undefined && from.mode !== placed.mode;
  const needs = keepsMode
    ? "permissions"
    : from.kind === "copy" && placed.kind === "link"
    ? "copy"
    : undefined;
  const to = { ...placed, config, source, ...needs && { kind: from.kind, mode: from.mode } };
  return { from, to, file, needs };
}

async function copySource(writer: Writer, from: string, to: string): Promise<void> {
  const bytes = lstat(from)?.isFile ? Deno.readFileSync(from) : undefined;
  await writer.put(to, await inspect(from), { bytes, intoRepository: true });
}

/** Moves what stands in the home with its record, so that a local edit stays one. */
async function moveInHome(scope: FileScope, writer: Writer, { from, to }: Move): Promise<void> {
  const entry = scope.store.state.entries.get(from.path);
  const isEdited = entry && lstat(from.path)?.isFile && !await holds(from.path, entry);
  if (
    entry && (isEdited || (entry.kind === "file" && to.kind !== "link" && lstat(from.path)?.isFile))
  ) {
    const owner = Subject.of("config", to.config);
    const moved = entry.kind === "link"
      ? { ...entry, to: to.source }
      : { ...entry, source: to.source };
    const bytes = Deno.readFileSync(from.path);
    await writer.put(to.path, await inspect(from.path), {
      bytes,
      entry: { ...moved, owner, original: undefined },
    });
  } else {await deploy(
      scope,
      writer,
      to,
      to.kind === "link" ? undefined : await scope.contents.of(to),
    );}
  if (!entry || from.path === to.path) return;
  await writer.put(from.path, originalOf(scope, from.path, entry) ?? ABSENT);
}

function planMove(scope: FileScope, move: Move): SourceStep {
  const { machine, manifest: { dir } } = scope;
  const { from, to, file } = move;
  const stem = file.replace(/\.(tmpl|age)$/, "");
  const sources = versionsOf(scope, from).map(([folder, name]): [string, string] => {
    const old = `${folder}/${name}`;
    const ending = name.match(/\.(tmpl|age)$/)?.[0] ?? "";
    return [
      old,
      old === from.source ? to.source : `${parentOf(folder)}/${to.config}/${stem}${ending}`,
    ];
  });
  const taken = sources.find(([, fresh]) => lstat(fresh));
  if (taken) {
    throw new Failure(`${relative(dir, taken[1])} exists already`, {
      hint: "Choose another name.",
    });
  }
  if (readLink(from.source)?.match(/^[^/]/) && parentOf(from.source) !== parentOf(to.source)) {
    throw new Failure("its source is a relative link, which would lead elsewhere from there", {
      hint: "Move it by hand, then run `dotfiles`.",
    });
  }
  return {
    name: machine.show(from.path),
    status: "pending",
    subject: Subject.of("config", to.config),
    detail: `move to ${machine.show(to.path)}, from ${relative(dir, to.source)}`,
    sources: sources.flat(),
    deploys: to,
    // At every moment, each link has a source to lead to.
    async apply(writer) {
      for (const [old, fresh] of sources) await copySource(writer, old, fresh);
      await moveInHome(scope, writer, move);
      for (const [old] of sources) await removeSource(writer, old, dir);
    },
  };
}

async function planRules(scope: FileScope, moves: Move[]): Promise<SourceStep[]> {
  const layersOf = (config: string) =>
    scope.configs.find(({ name }) => name === config)?.layers ?? [];
  const modes = moves.filter(({ needs }) => needs === "permissions")
    .map(({ to, file }) => ({ config: to.config, layer: to.layer, file, mode: to.mode ?? 0o600 }));
  const steps = await planPermissions(scope, modes, layersOf);
  for (const { to, file } of moves.filter(({ needs }) => needs === "copy")) {
    steps.push(...await planListing(scope, layersOf(to.config), "copy", { ...to, file }));
  }
  return steps;
}

/** Renames a managed file or folder, in the repository and in the home together. */
export async function move(
  caller: Caller,
  oldName: string,
  newName: string,
  readOnly: boolean,
): Promise<Outcome> {
  const { machine, display } = caller;
  const workspace = await Workspace.open(caller);
  const resolved = await workspace.resolve({ filesOnly: true });
  const paths = workspace.managedPaths(resolved, oldName);
  if (resolved.targets.ofRoot.keys().some((path) => paths.some((each) => isWithin(path, each)))) {
    throw new UsageError(`Cannot move ${oldName}: it is root's, or holds files of root's`, {
      hint: "Rename the source in the repository, then apply.",
    });
  }
  const targets = [...resolved.targets.byPath.values()].filter(({ path }) =>
    paths.some((each) => isWithin(path, each))
  );
  const isInRepository = !lstat(workspace.path(oldName)) &&
    lstat(resolve(resolved.manifest.dir, oldName));
  const [old, given] = [oldName, newName].map((name) =>
    isInRepository
      ? resolve(resolved.manifest.dir, expandTilde(name, machine.home))
      : workspace.path(name)
  );
  const fresh = stat(given)?.isDirectory || newName.endsWith("/")
    ? `${given}/${basename(old)}`
    : given;
  refuseInLinkedFolder(caller, resolved, [old, fresh, ...targets.map(({ path }) => path)]);
  if (!targets.length || isWithin(fresh, old)) {
    throw new UsageError(
      `Cannot move ${machine.show(old)}: ${
        targets.length ? "the new name is the old one, or lies in it" : "no config has a file there"
      }`,
      { hint: "Check the two paths." },
    );
  }

  const write = await RepositoryWrite.start(caller, workspace, resolved, {
    command: "mv",
    readOnly,
  });
  const { scope } = write;
  display.header(resolved.environment.name, resolved.manifest.dir);
  const moves: Move[] = [];
  const steps: SourceStep[] = [];
  for (const target of targets) {
    const inside = [target.path, target.source].find((path) => isWithin(path, old)) ?? old;
    steps.push(
      await orFailed(machine.show(target.path), undefined, () => {
        moves.push(moveOf(scope, target, fresh + inside.slice(old.length)));
        return planMove(scope, moves[moves.length - 1]);
      }),
    );
  }
  const listed = await planForgotten(scope, { remove: moves.map(({ to }) => to.source) });
  if (await write.run([...await planRules(scope, moves), listed, ...steps])) {
    const wanted = new Set(moves.flatMap(({ to }) => parentOf(to.path)));
    const untouched = new Set(
      [...resolved.targets.folders].filter((folder) => !isWithin(folder, old)),
    );
    await write.runner.run("files", sweepFolders(scope, { except: untouched.union(wanted) }));
    if (!readOnly && lstat(old)?.isDirectory) {
      scope.note(`${machine.show(old)} stays, with the files that no config holds.`);
    }
  }
  return await write.finish();
}
