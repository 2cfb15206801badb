import { hasNewMarkers } from "../diff/merge_text.ts";
import { stemOf, Tombstones } from "../files/tombstones.ts";
import type { FileScope } from "../steps/file_scope.ts";
import { failedStep, type Step } from "../steps/step.ts";
import { lstat } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import { shellPath, shellQuote } from "../system/text.ts";
import { listVersions, readBlobs, type Version } from "./git/objects.ts";
import { commitOf } from "./git/run.ts";
import type { FileChange } from "./git/status.ts";
import { encryptedIn, findPlainText, isEncrypted, type NewText } from "./plain_text.ts";
import { refuseNewSecrets, usuallyHoldsPassword } from "./secrets.ts";
import { refuseBadSudoersSource } from "./sudoers.ts";

// What must not be committed.

async function checkFile(
  scope: FileScope,
  { path, bytes, former }: NewText,
  encrypted: Set<string>,
): Promise<void> {
  const { manifest: { dir }, targets } = scope;
  if (encrypted.has(`${dir}/${path}`) && !isEncrypted(bytes)) {
    throw new Failure("it is named as an age file, and is not encrypted", {
      hint: "Move it out of the repository, and add it with --encrypt.",
    });
  }
  if (targets.byPath.get(`${dir}/${path}`)?.kind === "encrypted") {
    throw new Failure("it is a decrypted file, which a config puts into the repository", {
      hint: "Give it another place, or have git ignore it.",
    });
  }
  const versions = former ? [former] : [];
  if (hasNewMarkers(bytes, ...versions)) {
    throw new Failure("it holds conflict markers", {
      hint: `Take them out with \`dotfiles edit ${shellQuote(path)}\`.`,
    });
  }
  refuseNewSecrets(scope, path, bytes, versions);
  await refuseBadSudoersSource(scope, path, bytes);
  if (!former && usuallyHoldsPassword(`/${path}`)) {
    scope.note(
      `${path} usually holds a password, and is in the clear. \`dotfiles add PATH --encrypt\` encrypts such a file.`,
    );
  }
}

/** The failed steps for files with the plain text of one that is encrypted, or was in the last commit. */
async function refusalsOfPlainText(
  scope: FileScope,
  head: string | undefined,
  files: NewText[],
): Promise<Step[]> {
  const { machine, manifest: { dir }, targets } = scope;
  const encrypted = [
    ...await encryptedIn(machine, dir, head),
    ...files.filter(({ bytes }) => isEncrypted(bytes)).map((
      { path, bytes },
    ): [string, Uint8Array] => [path, bytes]),
  ];
  const found = await findPlainText(machine, files, encrypted, Tombstones.read(dir));
  return Array.from(found, ([{ path }, source]) => {
    const target = targets.byPath.values().find((each) => each.source === `${dir}/${path}`);
    const remedy =
      target && target.kind !== "template" && !targets.linkedFolders.includes(target.path)
        ? `\`dotfiles add ${shellPath(machine.show(target.path))} --encrypt\` encrypts it.`
        : "Take that text out, or have git ignore the file.";
    const hint = `${remedy} To publish it after all, commit and push it with git.`;
    return failedStep(path, new Failure(`it holds the plain text of ${source}`, { hint }));
  });
}

/** The files of some work, each with what was last committed of it, be it under the name that it has moved from. */
async function textsOf(
  { machine, manifest: { dir } }: FileScope,
  head: string | undefined,
  work: FileChange[],
): Promise<NewText[]> {
  const versions = head ? await listVersions(machine, dir, head) : new Map<string, Version>();
  const tombstones = Tombstones.read(dir);
  const movedFrom = new Map(
    work.filter(({ how }) => how === "removed").map(({ path }) => [tombstones.follow(path), path]),
  );
  const hashOf = (path: string) =>
    (versions.get(path) ?? versions.get(movedFrom.get(stemOf(path)) ?? ""))?.hash;
  const paths = work.filter(({ path, how }) => how !== "removed" && lstat(`${dir}/${path}`)?.isFile)
    .map(({ path }) => path);
  const blobs = await readBlobs(machine, dir, paths.flatMap((path) => hashOf(path) ?? []));
  return paths.map((path) => ({
    path,
    bytes: Deno.readFileSync(`${dir}/${path}`),
    former: blobs.get(hashOf(path) ?? ""),
  }));
}

/** A failed step for each change that must not be committed. */
export async function refusalsIn(scope: FileScope, work: FileChange[]): Promise<Step[]> {
  const { machine, manifest: { dir }, targets } = scope;
  if (!work.length) return [];
  // What is only unmounted would look deleted, and be deleted on every other machine.
  const refusals = [...scope.holds.steps()].filter(({ status }) =>
    status === "failed" && work.some(({ how }) => how === "removed")
  );
  const head = await commitOf(machine, dir, "HEAD");
  const files = await textsOf(scope, head, work);
  const encrypted = new Set(
    targets.withRoots().filter(({ kind }) => kind === "encrypted").map(({ source }) => source),
  );
  for (const file of files) {
    await checkFile(scope, file, encrypted).catch((error) =>
      refusals.push(failedStep(file.path, error))
    );
  }
  return [...refusals, ...await refusalsOfPlainText(scope, head, files)];
}
