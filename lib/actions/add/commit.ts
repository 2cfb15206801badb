import { relative } from "@std/path";
import { OVERRIDES_LAYER } from "../../files/configs.ts";
import type { Target } from "../../files/targets.ts";
import { commitOnly } from "../../repository/git/commit.ts";
import { git, runGit, tryGit } from "../../repository/git/run.ts";
import type { FileScope } from "../../steps/file_scope.ts";
import type { SourceStep } from "../../steps/repository.ts";
import type { Step } from "../../steps/step.ts";
import { lstat } from "../../system/disk.ts";
import { Failure } from "../../system/errors.ts";
import { hasGit } from "../../system/git_program.ts";
import { checked } from "../../system/process.ts";

/** Throws, before anything is added, if git could not commit it. */
export async function checkCanCommit(
  { machine, manifest: { dir } }: FileScope,
  otherwise: string,
): Promise<void> {
  if (!hasGit(machine)) {
    throw new Failure("git is not installed", { hint: `Install it, or ${otherwise}.` });
  }
  const checkout = await tryGit(machine, dir, "rev-parse", "--show-toplevel");
  if (checkout.code) {
    throw new Failure(`${machine.show(dir)} is not a git repository`, {
      output: checkout.output,
      hint: `Run \`dotfiles git init\`, or ${otherwise}.`,
    });
  }
  const author = await tryGit(machine, dir, "var", "GIT_AUTHOR_IDENT");
  checked(
    "git var",
    author,
    `Give git your name and address, with \`git config --global user.name NAME\` and user.email, or ${otherwise}.`,
  );
}

/** A source that git ignores never reaches the other machines. Only the overrides are meant not to. */
export async function noteIgnored(
  { machine, manifest: { dir }, note }: FileScope,
  added: Target[],
): Promise<void> {
  const sources = added.filter(({ layer }) => layer !== OVERRIDES_LAYER).map(({ source }) =>
    relative(dir, source)
  );
  if (!sources.length || !lstat(`${dir}/.git`) || !hasGit(machine)) return;
  const input = sources.map((source) => `./${source}\0`).join("");
  const { stdout } = await runGit(machine, dir, [
    "--no-literal-pathspecs",
    "check-ignore",
    "-z",
    "--stdin",
  ], { input });
  for (const source of stdout.split("\0").filter(Boolean)) {
    note(
      `git ignores ${
        source.slice(2)
      }, so no commit takes it to other machines. \`git add -f\` there does.`,
    );
  }
}

/** Commits the sources that some steps touch, and nothing else that is staged. */
export function planCommit(
  { machine, manifest: { dir }, scratch }: FileScope,
  steps: SourceStep[],
  about?: string[],
): Step {
  const sources = steps.flatMap((step) => step.sources ?? []).map((path) => relative(dir, path));
  return {
    name: "git commit",
    status: "pending",
    external: true,
    async apply() {
      // This leaves out what git ignores, and what has no change.
      const status = ["status", "--porcelain", "-z", "--no-renames", "--untracked-files=all", "--"];
      const rows = sources.length
        ? (await git(machine, dir, ...status, ...sources)).split("\0")
        : [];
      const files = sources.filter((file) =>
        rows.some((row) => row.endsWith(` ${file}`) || row.endsWith(`/${file}`))
      );
      if (!files.length) return "nothing to commit";
      const isCommitted = (path: string) => files.includes(relative(dir, path));
      const names = about ??
        steps.filter(({ sources, subject }) => subject && sources?.some(isCommitted))
          .map(({ name }) => name);
      const message = `Add ${
        names.length > 3 ? `${names.length} ${about ? "names" : "files"}` : names.join(", ")
      }`;
      const hint = "The files are added, and only the commit is missing. Make it with git.";
      return await commitOnly({ machine, scratch }, dir, { paths: files, message, hint });
    },
  };
}
