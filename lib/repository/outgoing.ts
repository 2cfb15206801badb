import { Tombstones } from "../files/tombstones.ts";
import { type Problem, Problems } from "../manifest/problems.ts";
import { asFailure, Failure } from "../system/errors.ts";
import { shellQuote, toBytes } from "../system/text.ts";
import type { Door } from "./door.ts";
import { isFileVersion, listVersions, logVersions, readBlobs } from "./git/objects.ts";
import type { Upstream } from "./git/remote.ts";
import { commitOf, git } from "./git/run.ts";
import { encryptedIn, findPlainText, type NewText } from "./plain_text.ts";
import { refuseNewSecrets, refuseSecrets } from "./secrets.ts";
import { invalid, type Repository, Survey } from "./survey.ts";

// A last look before a push, at each commit that the remote lacks. Those made by hand count too.

/** Each version of a file that some commits hold and the remote's tip does not. */
async function newTexts(
  { machine, dir }: Repository,
  range: string[],
  theirs: string | undefined,
): Promise<NewText[]> {
  const known = new Set(
    theirs && (await listVersions(machine, dir, theirs)).values().map(({ hash }) => hash),
  );
  const changes = (await logVersions(machine, dir, ...range)).flat().filter(({ after }) =>
    after && isFileVersion(after) && !known.has(after.hash)
  );
  const blobs = await readBlobs(
    machine,
    dir,
    changes.flatMap(({ before, after }) => [before, after].flatMap((each) => each?.hash ?? [])),
  );
  return changes.map(({ path, before, after }) => ({
    path,
    bytes: blobs.get(after?.hash ?? "") ?? new Uint8Array(),
    former: blobs.get(before?.hash ?? ""),
  }));
}

async function refuseInvalid(
  repository: Repository,
  survey: Survey,
  files: NewText[],
  theirs: string | undefined,
): Promise<void> {
  const mistakes = await survey.mistakesBeyond(
    ...theirs ? [() => Survey.ofCommit(repository, theirs)] : [],
  );
  const templates = new Problems();
  const changed = new Set(files.map(({ path }) => `${repository.dir}/${path}`));
  for (const { targets, contents } of (await survey.environments()).values()) {
    for (const { kind, source } of targets.withRoots()) {
      if (kind === "template" && changed.delete(source)) {
        await contents.checkSyntax(source).catch((error) => templates.absorb(error));
      }
    }
  }
  mistakes.push(...templates.all);
  if (mistakes.length) throw await invalidForOthers(mistakes);
}

export const invalidForOthers = (mistakes: Problem[]): Promise<Failure> =>
  invalid(
    "on other machines the repository would not be valid",
    mistakes,
    "They get neither the overrides, nor empty folders, nor what git ignores. Mend that, then run `dotfiles sync` again.",
  );

/** Throws if the commits that are not pushed yet hold a secret, or would leave the repository invalid. */
export async function reviewOutgoing(
  { scope, repository }: Door,
  upstream: Upstream,
): Promise<void> {
  const { machine, dir } = repository;
  const range = ["HEAD", "--not", `--remotes=${upstream.remote}`];
  const theirs = await commitOf(machine, dir, upstream.tracking);
  const takeApart = theirs
    ? `reset --soft ${shellQuote(upstream.tracking.replace("refs/remotes/", ""))}`
    : "update-ref -d HEAD";
  const remedy =
    `\`dotfiles git ${takeApart}\` takes those commits apart, and keeps their changes.`;

  const [files, survey] = await Promise.all([
    newTexts(repository, range, theirs),
    Survey.ofCommit(repository, "HEAD"),
  ]);
  const encrypted =
    (await Promise.all([theirs, "HEAD"].map((each) => encryptedIn(machine, dir, each)))).flatMap((
      each,
    ) => [...each]);
  for (
    const [{ path }, source] of await findPlainText(
      machine,
      files,
      encrypted,
      Tombstones.read(dir, survey.tree),
    )
  ) {
    throw new Failure(
      `${source} is encrypted, and a commit that is not pushed yet has its plain text in ${path}`,
      {
        hint: `${remedy} Then run \`dotfiles sync\` again.`,
      },
    );
  }
  try {
    const what = "a commit that is not pushed yet";
    for (const { bytes, former } of files) {
      refuseNewSecrets(scope, what, bytes, former ? [former] : []);
    }
    if (files.length) {
      refuseSecrets(
        scope,
        toBytes(await git(machine, dir, "log", "--format=%B", ...range, "--")),
        what,
      );
    }
  } catch (error) {
    const { message, output, hint } = asFailure(error);
    throw new Failure(message, {
      output,
      hint: message.includes(" holds ") ? `${remedy} Then take the secret out.` : hint,
    });
  }
  await refuseInvalid(repository, survey, files, theirs);
}
