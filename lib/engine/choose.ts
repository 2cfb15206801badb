import { resolve } from "@std/path";
import { environmentNames, type Manifest, MANIFEST_NAME } from "../manifest/manifest.ts";
import type { State } from "../state/records.ts";
import { realPathSoFar, stat } from "../system/disk.ts";
import { UsageError } from "../system/errors.ts";
import type { Machine } from "../system/machine.ts";
import { expandTilde } from "../system/paths.ts";
import { didYouMean } from "../system/suggest.ts";

/** The repository that the user named, by flag or variable. */
export function namedRepository(machine: Machine, flag: string | undefined): string | undefined {
  const named = flag ?? Deno.env.get("DOTFILES_DIR");
  return named ? realPathSoFar(resolve(expandTilde(named, machine.home))) : undefined;
}

export const defaultRepository = ({ home }: Machine): string => realPathSoFar(`${home}/.dotfiles`);

export function chooseRepository(machine: Machine, flag: string | undefined, state: State): string {
  const holdsManifest = (dir: string | undefined) =>
    dir && stat(`${dir}/${MANIFEST_NAME}`) ? dir : undefined;
  return namedRepository(machine, flag) ?? holdsManifest(state.repository) ??
    holdsManifest(Deno.cwd()) ?? defaultRepository(machine);
}

/** The environment to use, or `undefined` when there are several and nothing points to one. */
export function findEnvironment(
  manifest: Manifest,
  flag: string | undefined,
  state: State,
): string | undefined {
  const names = environmentNames(manifest);
  const named = flag ?? (Deno.env.get("DOTFILES_ENVIRONMENT") || undefined);
  if (named === undefined) {
    return names.find((name) => name === state.environment) ??
      (names.length === 1 ? names[0] : undefined);
  }
  if (names.includes(named)) return named;
  throw new UsageError(
    `There is no environment "${named}" in ${manifest.dir}/${MANIFEST_NAME}.${
      didYouMean(named, names)
    }`,
    { hint: listing(names) },
  );
}

export function noEnvironment(manifest: Manifest): UsageError {
  return new UsageError(`No environment is chosen for ${manifest.dir}`, {
    hint: listing(environmentNames(manifest)),
  });
}

const listing = (names: string[]) =>
  names.length
    ? `Pass --environment with one of: ${names.join(", ")}.`
    : `Add one under "environments" in ${MANIFEST_NAME}.`;
