import { findEnvironment } from "../engine/choose.ts";
import type { Report } from "../engine/report.ts";
import { Runner } from "../engine/runner.ts";
import { environmentNames, loadManifest, MANIFEST_NAME } from "../manifest/manifest.ts";
import { isMapping } from "../manifest/plain_data.ts";
import { Problems } from "../manifest/problems.ts";
import { parseYaml } from "../manifest/read_yaml.ts";
import { fastForward, fetchUpstream } from "../repository/git/clone.ts";
import { git, isAncestor, isOnBranch, tryGit } from "../repository/git/run.ts";
import {
  changesBetweenCommits,
  checkoutStatus,
  type FileChange,
} from "../repository/git/status.ts";
import { Folders } from "../state/folders.ts";
import { emptyState } from "../state/records.ts";
import type { Store } from "../state/store.ts";
import { stat } from "../system/disk.ts";
import { Failure, UsageError } from "../system/errors.ts";
import type { Machine } from "../system/machine.ts";
import { ensureGit } from "./ensure_git.ts";
import { keepLinksAlive, linksInDanger } from "./sync/live_links.ts";
import { describeChange } from "./sync/work.ts";

/** A pull changes every linked file, so it must not happen for an environment that nobody has. */
async function refuseUnknown(machine: Machine, dir: string, environment: string): Promise<void> {
  const manifest = await loadManifest(dir, new Problems()).catch(() => undefined);
  if (!manifest || environmentNames(manifest).includes(environment)) return;
  const { stdout: text } = await tryGit(
    machine,
    dir,
    "cat-file",
    "blob",
    `@{upstream}:./${MANIFEST_NAME}`,
  );
  const coming = await parseYaml({ name: MANIFEST_NAME, text }).catch(() => undefined);
  const isComing = isMapping(coming) && isMapping(coming.environments) &&
    environment in coming.environments;
  if (!isComing) findEnvironment(manifest, environment, emptyState());
}

/** What a fast-forward is going to change. Nothing, where git is going to refuse it. */
async function comingChanges(machine: Machine, dir: string): Promise<FileChange[]> {
  if (!await isAncestor(machine, dir, "HEAD", "@{upstream}")) return [];
  const changes = await changesBetweenCommits(machine, dir, "HEAD", "@{upstream}");
  const edits = changes.length ? (await checkoutStatus(machine, dir))?.uncommitted ?? [] : [];
  return edits.some(({ path, how }) =>
      how !== "removed" && changes.some((each) => each.path === path)
    )
    ? []
    : changes;
}

/** A run of its own, and only where the pull takes a link's source away. */
async function keepLinks(
  machine: Machine,
  store: Store,
  dir: string,
  changes: FileChange[],
): Promise<Report> {
  const links = linksInDanger(store, dir, changes);
  if (!links.length) return { rows: [], notes: [] };
  const runner = await Runner.start({
    machine,
    store,
    folders: new Folders(machine.home, dir),
    options: { readOnly: false },
    listener: { starting() {}, finished() {} },
    title: { command: "update, before its pull" },
  });
  await runner.run("repository", keepLinksAlive(runner.session, dir, "@{upstream}", links));
  return await runner.finish();
}

/** Pulls the repository, fast-forward only, and says so where it does not. */
export async function pull(
  machine: Machine,
  store: Store,
  dir: string,
  environment: string | undefined,
): Promise<Report> {
  const name = machine.show(dir);
  if (stat(dir)) await ensureGit(machine);
  const head = await tryGit(machine, dir, "rev-parse", "--short", "HEAD");
  if (head.code) {
    throw new UsageError(`${name} is not a git checkout`, {
      output: head.output,
      hint: "Clone one with `dotfiles init GIT_URL`, or run `dotfiles apply`.",
    });
  }
  await fetchUpstream(machine, dir);
  if (environment) await refuseUnknown(machine, dir, environment);
  const changes = await comingChanges(machine, dir);
  const kept = await keepLinks(machine, store, dir, changes);
  if (kept.rows.some(({ error }) => error)) throw kept.rows.find(({ error }) => error)?.error;
  const stayed = await fastForward(machine, dir).catch((error: Failure) => {
    throw new Failure(`Cannot fast-forward ${name}`, {
      output: error.output,
      hint:
        "Your changes there are untouched, and nothing was applied. `dotfiles sync` commits them, and pulls with a rebase.",
    });
  });
  const [before, after] = [
    head.stdout.trim(),
    await git(machine, dir, "rev-parse", "--short", "HEAD"),
  ];
  const notes = stayed.map((path) =>
    `The submodule ${path} was not pulled: you have moved it to another commit.`
  );
  const row = { phase: "repository", name };
  if (before !== after) {
    return {
      rows: [{
        ...row,
        result: "changed",
        detail: `pull from ${before} to ${after}`,
        parts: changes.map(describeChange),
      }, ...kept.rows],
      notes: [...notes, ...kept.notes],
      run: kept.run,
    };
  }
  if (await isOnBranch(machine, dir)) {
    return { rows: [{ ...row, result: "unchanged", detail: after }], notes };
  }
  notes.push(
    `dotfiles did not pull: ${name} is detached at ${after}, on no branch. \`git switch BRANCH\` there follows one again.`,
  );
  return {
    rows: [{ ...row, result: "skipped", detail: `not pulled: detached at ${after}` }],
    notes,
  };
}
