import type { Upstream } from "../../repository/git/remote.ts";
import { commitOf, git } from "../../repository/git/run.ts";
import type { FileScope } from "../../steps/file_scope.ts";
import { refuseSecrets } from "../../steps/repository.ts";
import { lstat } from "../../system/disk.ts";
import { asFailure, Failure } from "../../system/errors.ts";
import { shellQuote, splitLines, toBytes } from "../../system/text.ts";

// What must never leave the machine.

/** Refuses a secret in the lines that a text has gained. What was committed before is no news. */
export function refuseNewSecrets(
  scope: FileScope,
  name: string,
  bytes: Uint8Array,
  former: Uint8Array[],
): void {
  const decoder = new TextDecoder();
  const known = new Set(former.flatMap((each) => splitLines(decoder.decode(each))));
  const gained = splitLines(decoder.decode(bytes)).filter((line) => !known.has(line)).join("");
  if (gained) refuseSecrets(scope, toBytes(gained), name);
}

/** Throws if a commit that no remote has yet holds a secret, as one made by hand may. */
export async function refuseSecretCommits(scope: FileScope, upstream: Upstream): Promise<void> {
  const { machine, manifest: { dir } } = scope;
  const unpushed = (...flags: string[]) =>
    git(machine, dir, "log", ...flags, "HEAD", "--not", `--remotes=${upstream.remote}`, "--");
  const takeApart = await commitOf(machine, dir, upstream.tracking)
    ? `reset --soft ${shellQuote(upstream.tracking.replace("refs/remotes/", ""))}`
    : "update-ref -d HEAD";
  const remedy =
    `\`dotfiles git ${takeApart}\` takes those commits apart, and keeps their changes.`;

  const written = await unpushed(
    "--format=",
    "--name-only",
    "--relative",
    "--diff-filter=AMR",
    "-z",
  );
  const plain = written.split("\0").find((path) =>
    path && lstat(`${dir}/${path}.age`) && !lstat(`${dir}/${path}`)
  );
  if (plain) {
    throw new Failure(
      `${plain} is encrypted now, and a commit that is not pushed yet has its plain text`,
      {
        hint: `${remedy} Then run \`dotfiles sync\` again.`,
      },
    );
  }
  const asText = ["--text", "--no-ext-diff", "--no-textconv"];
  const patch = await unpushed("-p", ...asText, "--unified=0", "--format=", "-M", "--cc");
  const added = patch.split("\n").filter((line) => /^ ?\+/.test(line)).join("\n");
  try {
    const text = `${added}\n${await unpushed("--format=%B")}`;
    if (added) refuseSecrets(scope, toBytes(text), "a commit that is not pushed yet");
  } catch (error) {
    const { message, output, hint } = asFailure(error);
    const advice = message.includes(" holds ") ? `${remedy} Then take the secret out.` : hint;
    throw new Failure(message, { output, hint: advice });
  }
}
