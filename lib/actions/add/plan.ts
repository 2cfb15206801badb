import type { Config } from "../../files/configs.ts";
import { Placement } from "../../files/placement.ts";
import { Expander } from "../../manifest/environment.ts";
import { Problems } from "../../manifest/problems.ts";
import { planAdoption } from "../../steps/adopt.ts";
import { Aliases } from "../../steps/aliases.ts";
import type { FileScope } from "../../steps/file_scope.ts";
import { isPrivate, type SourceStep } from "../../steps/repository.ts";
import { orFailed, skippedStep } from "../../steps/step.ts";
import {
  GARBLED,
  isGarbled,
  listNames,
  lstat,
  modeOf,
  realLocation,
  realPathSoFar,
} from "../../system/disk.ts";
import { Failure, UsageError } from "../../system/errors.ts";
import { isWithin, parentOf } from "../../system/paths.ts";
import { LITTER } from "../sync/work.ts";
import { type ConfigPlacement, type Form, type Found, planNewSource } from "./new_source.ts";
import { planListing, planPermissions } from "./settings.ts";

export interface AddRequest {
  paths: string[];
  /** Files to pass over. */
  except: Set<string>;
  /** The config that a new file joins. */
  configFor(path: string): string;
  /** What a managed file is to become, unless it is "plain". */
  form: Form;
  /** How to store a new file. */
  formFor(path: string): Promise<Form>;
}

function whyLeftOut({ machine, manifest, folders }: FileScope, path: string): string | undefined {
  if (isGarbled(path)) return GARBLED;
  const real = realLocation(path);
  if (isWithin(real, realPathSoFar(machine.stateDir))) return "it is the state of dotfiles";
  if (folders.sources.hold(real) || real === manifest.dir) return "it is in the repository already";
  if (LITTER.test(path) && !path.endsWith(".DS_Store")) return "it is an editor's or a run's own";
  return path.endsWith("/.git") ? "it is git's own" : undefined;
}

/** The first two are made private on every machine. The others are private by custom, not by choice. */
const PRIVATE_ANYWAY =
  /\/\.(ssh|gnupg)(\/|$)|\/(\.config|\.local|\.local\/share|Library|Library\/[^/]+)$/;

const hidesItsFiles = (folder: string) =>
  isPrivate(modeOf(Deno.statSync(folder))) && !PRIVATE_ANYWAY.test(folder);

function isInPrivateFolder({ machine: { home } }: FileScope, path: string): boolean {
  for (
    let folder = parentOf(path);
    folder !== home && isWithin(folder, home);
    folder = parentOf(folder)
  ) {
    if (hidesItsFiles(folder)) return true;
  }
  return false;
}

function* filesAt(
  scope: FileScope,
  path: string,
  inPrivateFolder: boolean,
): Iterable<Found & { why?: string }> {
  const why = whyLeftOut(scope, path);
  const info = lstat(path);
  if (why || !info?.isDirectory) return yield { path, inPrivateFolder, why };
  for (const name of listNames(path)) {
    yield* filesAt(scope, `${path}/${name}`, inPrivateFolder || hidesItsFiles(path));
  }
}

/** A config of the environment, or one that is yet to be made in the shared layer. */
function configNamed({ manifest, configs }: FileScope, name: string): Config {
  const home = {
    name: "shared",
    dir: realPathSoFar(`${manifest.dir}/config/shared/${name}`),
    entries: [],
  };
  return configs.find((each) => each.name === name) ??
    { name, layers: [home], home, setup: {}, place: manifest.place, depends: [], packages: [] };
}

async function configFor(
  scope: FileScope,
  path: string,
  name: string,
): Promise<ConfigPlacement> {
  const { machine, manifest, targets, variables } = scope;
  if (!/^[^/.][^/]*$/.test(name)) {
    throw new UsageError(`Cannot add ${machine.show(path)}: it needs the name of a config`, {
      hint: "Pass --config NAME, such as --config zsh.",
    });
  }
  const config = configNamed(scope, name);
  if (config.setup.root) {
    throw new UsageError(`Cannot add ${machine.show(path)}: the config "${name}" is root's`, {
      hint: `Copy the file to its place below ${machine.show(config.home.dir)}, then apply.`,
    });
  }
  const expander = new Expander(variables, machine.home, new Problems());
  return {
    config,
    placement: targets.placements.get(name) ??
      await Placement.of(config, expander, Boolean(manifest.data["dot-prefix"])),
  };
}

async function planOne(
  scope: FileScope,
  request: AddRequest,
  found: Found,
  top: string,
): Promise<SourceStep> {
  const { machine, targets, holds } = scope;
  const { path } = found;
  const managed = targets.byPath.get(path);
  const carriesBack = managed && (request.form === "plain" || request.form === managed.kind);
  const into = await configFor(scope, path, managed?.config ?? request.configFor(top));
  return await orFailed(machine.show(path), undefined, async () => {
    const held = holds.on(into.config.name, path);
    if (held) throw new Failure(held, { hint: "`dotfiles status` tells how to bring it back." });
    if (carriesBack) return { ...await planAdoption(scope, managed), sources: [managed.source] };
    return await planNewSource(scope, found, into, await request.formFor(path), managed);
  });
}

/** Plans every file first, so that one refusal leaves the repository as it is. */
export async function planAdd(scope: FileScope, request: AddRequest): Promise<SourceStep[]> {
  const { machine } = scope;
  const aliases = new Aliases(scope);
  const byPlace = new Map<string, SourceStep>();
  for (const top of request.paths) {
    if (!lstat(top)) {
      const why = top.includes("\ufffd") ? GARBLED : "there is no such file";
      throw new UsageError(`Cannot add ${machine.show(top)}: ${why}`, { hint: "Check the path." });
    }
    for (const { why, ...found } of filesAt(scope, top, isInPrivateFolder(scope, top))) {
      const path = aliases.targetAt(found.path)?.path ?? found.path;
      const place = realLocation(path);
      if (byPlace.has(place) || request.except.has(path)) continue;
      byPlace.set(
        place,
        why
          ? skippedStep(machine.show(path), why)
          : await planOne(scope, request, { ...found, path }, top),
      );
    }
  }

  return [...byPlace.values()];
}

/** The rules in setup.yaml that keep these steps' files private, or as they are. */
export async function planRules(scope: FileScope, steps: SourceStep[]): Promise<SourceStep[]> {
  const layersOf = (name: string) => configNamed(scope, name).layers;
  const modes = steps.flatMap(({ privateMode }) => privateMode ?? []);
  const rules = await planPermissions(scope, modes, layersOf);
  for (const each of steps.flatMap(({ verbatim }) => verbatim ?? [])) {
    rules.push(...await planListing(scope, layersOf(each.config), "verbatim", each));
  }
  return rules;
}
