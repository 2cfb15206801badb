import { relative } from "@std/path";
import { FORGOTTEN_NAME, forgottenIn, forgottenText } from "../files/forgotten.ts";
import type { Target } from "../files/targets.ts";
import { ABSENT } from "../state/shape.ts";
import type { Writer } from "../state/writer.ts";
import type { FileScope } from "../steps/file_scope.ts";
import { type SourceStep, writeSource } from "../steps/repository.ts";
import type { Resolved } from "../steps/resolved.ts";
import { failedStep } from "../steps/step.ts";
import { listNames, lstat, modeOf, readBytes, realPathSoFar, stat } from "../system/disk.ts";
import { Failure, UsageError } from "../system/errors.ts";
import { isWithin, parentOf } from "../system/paths.ts";
import { asText, toBytes } from "../system/text.ts";
import type { Caller } from "./caller.ts";

// Steps that change the repository's own files, for the actions that do.

/** Changes a YAML file's text. `edit` gives nothing where it cannot, and `refusal` is then the error. */
export async function planEdit(
  { manifest }: Pick<FileScope, "manifest">,
  file: string,
  detail: string,
  edit: (text: string) => Promise<string | undefined>,
  refusal: Failure,
): Promise<SourceStep> {
  const [name, path] = [relative(manifest.dir, file), realPathSoFar(file)];
  const read = () => asText(readBytes(path) ?? new Uint8Array());
  const text = read();
  if (text === undefined) {
    const hint = "Save it as UTF-8, then run this again.";
    return failedStep(
      name,
      new Failure("it is UTF-16, which can be read but not edited", { hint }),
    );
  }
  const edited = await edit(text);
  if (edited === undefined) return failedStep(name, refusal);
  if (edited === text) return { name, status: "unchanged", hidden: true };
  return {
    name,
    status: "pending",
    detail,
    sources: [path],
    async apply(writer) {
      // An earlier step may have edited the same file.
      const latest = read() === text ? edited : await edit(read() ?? "");
      if (latest === undefined) throw refusal;
      const info = stat(path);
      await writeSource(writer, path, toBytes(latest), info ? modeOf(info) : 0o644);
    },
  };
}

/** Adds sources to the list of what was forgotten, or takes them off it. */
export async function planForgotten(
  scope: Pick<FileScope, "manifest">,
  change: { add?: string[]; remove?: string[] },
): Promise<SourceStep> {
  const { dir } = scope.manifest;
  const [added, removed] = [change.add ?? [], change.remove ?? []].map((paths) =>
    paths.map((path) => relative(dir, path))
  );
  const edit = (text: string) => {
    const kept = forgottenIn(text).filter((each) => !removed.some((path) => isWithin(path, each)));
    const isSame = !added.length && kept.length === forgottenIn(text).length;
    return Promise.resolve(isSame ? text : forgottenText([...kept, ...added]));
  };
  const detail = added.length ? "tell the other machines to keep their files" : "manage it again";
  return await planEdit(
    scope,
    `${dir}/${FORGOTTEN_NAME}`,
    detail,
    edit,
    new Failure("it cannot be edited"),
  );
}

/** Takes what is in use again off that list, or a later deletion would pass for a `forget`. */
export function planReturned(scope: FileScope, added: Target[] = []): Promise<SourceStep> {
  const isListing = lstat(`${scope.manifest.dir}/${FORGOTTEN_NAME}`);
  const sources = isListing ? [...scope.targets.withRoots(), ...added] : [];
  const folders = scope.configs.flatMap(({ layers }) => layers.map(({ dir }) => dir));
  return planForgotten(scope, { remove: [...folders, ...sources.map(({ source }) => source)] });
}

/** Removes a source, and the folders that this empties, as git would on the other machines. */
export async function removeSource(writer: Writer, source: string, dir: string): Promise<void> {
  let path = source;
  do {
    await writer.put(path, ABSENT, { intoRepository: true });
    path = parentOf(path);
  } while (path.startsWith(`${dir}/config/`) && !listNames(path).length);
}

/** What is in a folder that is linked as one is the repository's own, and has no record here. */
export function refuseInLinkedFolder(
  { machine }: Caller,
  { targets }: Resolved,
  paths: string[],
): void {
  const folder = targets.linkedFolders.find((each) => paths.some((path) => isWithin(path, each)));
  if (!folder) return;
  throw new UsageError(`${machine.show(folder)} is linked as one folder`, {
    hint:
      'Rename or remove a file in it as you would any file. For more, take it out of "link-folder", and run `dotfiles` first.',
  });
}

/** A config's folder in each layer of the repository, whichever environment has that layer. */
export const foldersOfConfig = (dir: string, config: string): string[] =>
  listNames(`${dir}/config`).map((layer) => `${dir}/config/${layer}/${config}`).filter(lstat);

const withoutEnding = (file: string) => file.replace(/\.(tmpl|age)$/, "");

/** A target's path inside its config. */
export function fileInConfig({ configs }: Pick<FileScope, "configs">, target: Target): string {
  const layer = configs.find(({ name }) => name === target.config)?.layers.find(({ name }) =>
    name === target.layer
  );
  return relative(layer?.dir ?? "/", target.source);
}

/** Every layer's version of a target, as [the config's folder, the file in it]. */
export function versionsOf(
  scope: Pick<FileScope, "configs" | "manifest">,
  target: Target,
): [string, string][] {
  const stem = withoutEnding(fileInConfig(scope, target));
  return foldersOfConfig(scope.manifest.dir, target.config).flatMap((folder) =>
    [stem, `${stem}.tmpl`, `${stem}.age`]
      .filter((file) => lstat(`${folder}/${file}`)?.isDirectory === false)
      .map((file): [string, string] => [realPathSoFar(folder), file])
  );
}
