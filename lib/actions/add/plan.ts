import type { Config } from "../../files/configs.ts";
import { Placement } from "../../files/placement.ts";
import { type Environment, Expander } from "../../manifest/environment.ts";
import { Problems } from "../../manifest/problems.ts";
import { Subject } from "../../manifest/subject.ts";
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
import { type ConfigPlacement, type Found, planNewSource } from "./new_source.ts";
import { planPermissions, planRegistration } from "./settings.ts";

export interface AddRequest {
  paths: string[];
  config?: string;
  /** The environment, if it has yet to name that config. */
  joins?: Environment;
  encrypt: boolean;
}

function whyLeftOut({ machine, manifest, folders }: FileScope, path: string): string | undefined {
  if (isGarbled(path)) return GARBLED;
  const real = realLocation(path);
  if (isWithin(real, realPathSoFar(machine.stateDir))) return "it is the state of dotfiles";
  if (folders.sources.hold(real) || real === manifest.dir) return "it is in the repository already";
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

/** The one config that has files beside a path, if there is just one. */
function neighbouringConfig({ machine, targets }: FileScope, path: string): string | undefined {
  const folder = parentOf(path);
  const beside = targets.byPath.values().filter((each) => parentOf(each.path) === folder);
  const configs = new Set(beside.map(({ config }) => config));
  return configs.size === 1 && folder !== machine.home ? [...configs][0] : undefined;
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
  given: string | undefined,
): Promise<ConfigPlacement> {
  const { machine, manifest, targets, variables } = scope;
  const name = given ?? neighbouringConfig(scope, path);
  if (!name || !/^[^/.][^/]*$/.test(name)) {
    throw new UsageError(`Cannot add ${machine.show(path)}: it needs the name of a config`, {
      hint: "Pass --config NAME, such as --config zsh.",
    });
  }
  const config = configNamed(scope, name);
  const expander = new Expander(variables, machine.home, new Problems());
  return {
    config,
    placement: targets.placements.get(name) ??
      await Placement.of(config, expander, Boolean(manifest.data["dot-prefix"])),
  };
}

async function planOne(scope: FileScope, request: AddRequest, found: Found): Promise<SourceStep> {
  const { machine, targets, holds } = scope;
  const { path } = found;
  const managed = targets.byPath.get(path);
  const carriesBack = managed && (!request.encrypt || managed.kind === "encrypted");
  const into = await configFor(scope, path, managed?.config ?? request.config);
  return await orFailed(machine.show(path), undefined, async () => {
    const held = holds.on(into.config.name, path);
    if (held) throw new Failure(held, { hint: "`dotfiles status` tells how to bring it back." });
    if (carriesBack) return { ...await planAdoption(scope, managed), sources: [managed.source] };
    return await planNewSource(scope, found, into, request.encrypt, managed);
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
      if (byPlace.has(place)) continue;
      byPlace.set(
        place,
        why
          ? skippedStep(machine.show(path), why)
          : await planOne(scope, request, { ...found, path }),
      );
    }
  }

  const files = [...byPlace.values()];
  const rules = files.flatMap(({ privateMode }) => privateMode ?? []);
  const settings = await planPermissions(
    scope,
    rules,
    (name) => configNamed(scope, name).layers,
  );
  const { config, joins } = request;
  const steps = [...settings, ...files];
  // The manifest comes last, as it is valid only once the config has a folder.
  if (config && joins && files.some(({ subject }) => subject === Subject.of("config", config))) {
    steps.push(await planRegistration(scope, joins, config));
  }
  return steps;
}
