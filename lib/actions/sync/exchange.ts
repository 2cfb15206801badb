import { PHASE_NAMES } from "../../engine/phases.ts";
import { joined, type Outcome, type Row } from "../../engine/report.ts";
import { Subject } from "../../manifest/subject.ts";
import { moveBranch } from "../../repository/git/clone.ts";
import {
  fetchBranch,
  pushBranch,
  refuseRewritten,
  type Upstream,
  upstreamOf,
} from "../../repository/git/remote.ts";
import { commitOf, git, isAncestor } from "../../repository/git/run.ts";
import {
  changesBetweenCommits,
  type CheckoutStatus,
  checkoutStatus,
  type FileChange,
} from "../../repository/git/status.ts";
import type { FileScope } from "../../steps/file_scope.ts";
import { bookkeeping, failedStep, type Step } from "../../steps/step.ts";
import { asFailure, Failure, UsageError } from "../../system/errors.ts";
import type { Machine } from "../../system/machine.ts";
import { plural } from "../../system/text.ts";
import { applyEnvironment } from "../apply.ts";
import type { Caller } from "../caller.ts";
import { Merger } from "../merge/merger.ts";
import { RepositoryWrite } from "../repository_write.ts";
import { Workspace } from "../workspace.ts";
import { Conflict } from "./conflicts.ts";
import { keepLinksAlive, linksInDanger } from "./live_links.ts";
import { rebaseAside } from "./rebase.ts";
import { refuseSecretCommits } from "./secrets.ts";
import { describeChange } from "./work.ts";

// A sync from its commit on: pull, apply and push.

/** How often another machine may push first before this one gives up. */
const ROUNDS = 3;
/** Kept while a sync waits for `merge`, which then pushes in its place. */
export const SYNC_WAITS = Subject.of("sync");

export interface Exchange {
  branch: string;
  upstream?: Upstream;
  pushes: boolean;
  /** Opens conflicts for the user, and goes by what is fetched already. */
  merges?: boolean;
}

function refuseOverwriting(status: CheckoutStatus | undefined, changes: FileChange[]): void {
  const edited = status?.uncommitted.find(({ path }) =>
    changes.some((change) => change.path === path)
  );
  if (!edited) return;
  throw new Failure(
    `${edited.path} has an edit that is not committed, and the pull changes it too`,
    { hint: "Run `dotfiles sync`, which commits it first." },
  );
}

async function* pullSteps(
  scope: FileScope,
  branch: string,
  theirs: string,
  merger?: Merger,
): AsyncIterable<Step> {
  const { machine, manifest: { dir } } = scope;
  const mine = await commitOf(machine, dir, "HEAD");
  if (!mine) {
    throw new Failure("there is no commit here yet", {
      hint: "Clone the repository with `dotfiles init GIT_URL`.",
    });
  }
  if (await isAncestor(machine, dir, theirs, mine)) {
    return yield { name: "pull", status: "unchanged" };
  }
  const since = async (from: string, to: string) =>
    await changesBetweenCommits(machine, dir, `${from}...${to}`).catch(() => []);
  // Before the user is asked to merge anything.
  refuseOverwriting(await checkoutStatus(machine, dir), await since(mine, theirs));
  const goal = await rebaseAside(scope, theirs, merger);
  const changes = await changesBetweenCommits(machine, dir, mine, goal);
  refuseOverwriting(await checkoutStatus(machine, dir), changes);

  const editedHere = new Set((await since(theirs, mine)).map(({ path }) => path));
  yield* keepLinksAlive(scope, dir, goal, linksInDanger(scope.store, dir, changes), editedHere);
  if (scope.failed.size) return;
  yield {
    name: "pull",
    status: "pending",
    external: true,
    detail: plural(changes.length, "file"),
    parts: changes.map(describeChange),
    async apply() {
      for (const path of await moveBranch(machine, dir, branch, goal)) {
        scope.note(`The submodule ${path} was not pulled: you have moved it to another commit.`);
      }
    },
  };
}

/** Brings the other machines' commits here. Returns whether there is then anything to push. */
async function pull(
  { display }: Caller,
  { runner, scope }: RepositoryWrite,
  exchange: Exchange,
  upstream: Upstream,
): Promise<boolean> {
  const { machine, manifest: { dir } } = scope;
  const merger = exchange.merges ? new Merger(scope, runner.store, display, dir) : undefined;
  let hasOwn = false;
  async function* steps(): AsyncIterable<Step> {
    try {
      if (!merger) display.starting("repository", `fetch from ${upstream.remote}`);
      const theirs = merger
        ? await commitOf(machine, dir, upstream.tracking)
        : await fetchBranch(machine, dir, upstream);
      if (theirs) await refuseRewritten(machine, dir, upstream);
      if (theirs) yield* pullSteps(scope, exchange.branch, theirs, merger);
      hasOwn = theirs !== await commitOf(machine, dir, "HEAD");
      if (scope.failed.size) return;
      if (hasOwn && exchange.pushes) await refuseSecretCommits(scope, upstream);
      if (theirs && !upstream.isSet) {
        await git(machine, dir, "branch", `--set-upstream-to=${upstream.tracking}`);
      }
      yield bookkeeping(({ state }) => state.marks.delete(SYNC_WAITS));
    } catch (error) {
      if (error instanceof Conflict) {
        yield bookkeeping(({ state }) => state.marks.set(SYNC_WAITS, []));
      }
      yield failedStep("pull", error);
    }
  }
  await runner.run("repository", steps());
  await runner.chore(() => merger?.close(!scope.failed.size));
  return hasOwn;
}

async function push(
  { machine, display }: Caller,
  dir: string,
  upstream: Upstream,
  isLastTry: boolean,
): Promise<Row | undefined> {
  const row = { phase: "remote", name: "push" };
  display.starting(row.phase, `push to ${upstream.remote}`);
  try {
    if (await pushBranch(machine, dir, upstream)) {
      return { ...row, result: "changed", detail: `to ${upstream.remote}` };
    }
    if (!isLastTry) return undefined;
    throw new Failure("another machine keeps pushing first", {
      hint: "Your edits are committed and applied here. Run `dotfiles sync` again.",
    });
  } catch (error) {
    return { ...row, result: "failed", error: asFailure(error) };
  }
}

/** Ends `write`'s run with the pull, then applies and pushes. */
export async function exchangeWith(
  caller: Caller,
  write: RepositoryWrite,
  exchange: Exchange,
  round = 1,
): Promise<Outcome> {
  const { upstream } = exchange;
  const { dir } = write.scope.manifest;
  const hasOwn = upstream && await pull(caller, write, exchange, upstream);
  const pulled = await write.finish();
  if (pulled.rows.some(({ error }) => error)) return pulled;

  const request = {
    command: "apply",
    names: [],
    phases: PHASE_NAMES,
    options: { readOnly: false },
    follows: { ...pulled, isShown: true },
  };
  const applied = await applyEnvironment(caller, request) ?? pulled;
  if (!upstream || !hasOwn) return applied;
  if (!exchange.pushes) {
    return joined(applied, { rows: [], notes: ["`dotfiles sync` pushes the result."] });
  }
  const row = await push(caller, dir, upstream, round === ROUNDS);
  if (row) {
    caller.display.finished(row);
    return joined(applied, { rows: [row], notes: [] });
  }
  const workspace = await Workspace.open(caller);
  const again = await RepositoryWrite.start(
    caller,
    workspace,
    await workspace.resolve({ filesOnly: true }),
    { command: "sync", readOnly: false },
  );
  return joined(
    applied,
    await exchangeWith(caller, again, { ...exchange, merges: false }, round + 1),
  );
}

/** Goes on from a conflict between this machine's commits and those that were fetched. */
export async function finishSync(
  caller: Caller,
  write: RepositoryWrite,
  status: CheckoutStatus,
): Promise<Outcome> {
  const { machine, manifest: { dir }, store, options } = write.scope;
  const branch = branchOf(machine, dir, status);
  if (options.readOnly) {
    const detail = `join ${
      plural(status.ahead, "commit")
    } from here with ${status.behind} from ${status.upstream}`;
    await write.runner.run("repository", [{ name: "pull", status: "pending", detail }]);
    return await write.finish();
  }
  const upstream = await upstreamOf(machine, dir, branch);
  return await exchangeWith(caller, write, {
    branch,
    upstream,
    pushes: store.state.marks.has(SYNC_WAITS),
    merges: true,
  });
}

/** The branch to work on. Throws where git is in the middle of something, or on none. */
export function branchOf(
  machine: Machine,
  dir: string,
  { branch, unfinished }: CheckoutStatus,
): string {
  if (unfinished) {
    throw new UsageError(`${machine.show(dir)} is in the middle of a git ${unfinished}`, {
      hint:
        `Finish it, or take it back with \`dotfiles git ${unfinished} --abort\`. Then run \`dotfiles sync\`.`,
    });
  }
  if (branch) return branch;
  throw new UsageError(`${machine.show(dir)} is on no branch`, {
    hint: "Run `dotfiles git switch BRANCH` first.",
  });
}
