import { relative } from "@std/path";
import { chooseRepository, namedEnvironment } from "../../engine/choose.ts";
import { joined, type Outcome, type Report } from "../../engine/report.ts";
import { upstreamOf } from "../../repository/git/remote.ts";
import {
  type CheckoutStatus,
  checkoutStatus,
  type FileChange,
} from "../../repository/git/status.ts";
import { Store } from "../../state/store.ts";
import type { FileScope } from "../../steps/file_scope.ts";
import { refuseSecrets, type SourceStep } from "../../steps/repository.ts";
import type { Resolved } from "../../steps/resolved.ts";
import { failedStep, type Step } from "../../steps/step.ts";
import { lstat } from "../../system/disk.ts";
import { asFailure, Failure, UsageError } from "../../system/errors.ts";
import { hasGit } from "../../system/git_program.ts";
import type { Machine } from "../../system/machine.ts";
import { toBytes } from "../../system/text.ts";
import { checkCanCommit, noteIgnored } from "../add/commit.ts";
import { planChangedSettings, planLocalEdits } from "../add/local_edits.ts";
import { planRules } from "../add/plan.ts";
import type { Caller } from "../caller.ts";
import { pull } from "../pull.ts";
import { planReturned } from "../repository_edits.ts";
import { RepositoryWrite } from "../repository_write.ts";
import { refuseCallersRepository } from "../sudo_caller.ts";
import { parseAssignments, Workspace } from "../workspace.ts";
import { branchOf, exchangeWith } from "./exchange.ts";
import { describeChange, noteLeftOut, planCommitOf, refusalsIn, workIn } from "./work.ts";

export interface SyncOptions {
  message?: string;
  /** Commits without asking. */
  yes: boolean;
  readOnly: boolean;
}

const NO_REMOTE =
  "The repository has no remote, so this stays on one machine. Add one with `dotfiles git remote add origin URL`.";

async function statusOf(machine: Machine, dir: string): Promise<CheckoutStatus> {
  const status = await checkoutStatus(machine, dir);
  if (status) return status;
  throw new UsageError(
    `${machine.show(dir)} is not a git checkout${
      hasGit(machine) ? "" : ", as git is not installed"
    }`,
    {
      hint: "Start one with `dotfiles git init`, or clone one with `dotfiles init GIT_URL`.",
    },
  );
}

/** What the commit will hold once the edits are carried back. */
function workAfter(dir: string, work: FileChange[], carrying: SourceStep[]): FileChange[] {
  const carried = carrying.filter(({ status }) => status === "pending").flatMap(({ sources }) =>
    sources ?? []
  )
    .map((source) => relative(dir, source)).filter((path) =>
      !work.some((each) => each.path === path)
    );
  return [
    ...work,
    ...[...new Set(carried)].map((path): FileChange => ({
      path,
      how: lstat(`${dir}/${path}`) ? "changed" : "added",
    })),
  ];
}

async function hasConsent({ display }: Caller, work: FileChange[]): Promise<boolean> {
  const listing = work.map((change) => `  ${describeChange(change)}`);
  const answer = await display.ask(
    ["This commits and pushes:", ...listing, "Go on? [Y/n] "].join("\n"),
  );
  if (answer !== undefined) return /^(y|$)/i.test(answer.trim());
  throw new UsageError(
    ["There is no terminal to ask in, and this would commit:", ...listing].join("\n"),
    {
      hint: "Pass --yes to go on. Nothing was changed.",
    },
  );
}

/** A mistake that came with a pull may go with the next. Gives nothing unless that brings something. */
async function pullTheFix({ machine, flags }: Caller): Promise<Report | undefined> {
  parseAssignments(flags.set);
  const store = await Store.read(machine);
  const dir = chooseRepository(machine, flags.dir, store.state);
  refuseCallersRepository(machine, dir);
  const status = await checkoutStatus(machine, dir);
  if (!status?.upstream || status.ahead || status.unfinished) return undefined;
  const pulled = await pull(machine, store, dir, namedEnvironment(flags.environment))
    .catch(() => undefined);
  return pulled?.rows[0].result === "changed" ? pulled : undefined;
}

async function planCarrying(scope: FileScope, { settings }: Resolved): Promise<SourceStep[]> {
  const edits = await planLocalEdits(scope);
  return [
    ...await planRules(scope, edits),
    ...edits,
    ...await planChangedSettings(scope, settings, { sharedOnly: true }),
    await planReturned(scope),
  ];
}

function refusalsOfMessage(scope: FileScope, message: string | undefined): Step[] {
  try {
    if (message) refuseSecrets(scope, toBytes(message), "the message");
    return [];
  } catch (error) {
    return [failedStep("commit", new Failure(asFailure(error).message, { hint: "Give another." }))];
  }
}

/** Takes every edit made here to the other machines, and brings theirs. Gives nothing if the user says no. */
export async function sync(
  caller: Caller,
  options: SyncOptions,
): Promise<Outcome | undefined> {
  const { machine, display } = caller;
  const { message, yes, readOnly } = options;
  let workspace: Workspace, resolved: Resolved;
  try {
    workspace = await Workspace.open(caller);
    // A template with a mistake must not reach the other machines.
    resolved = await workspace.resolve({ filesOnly: true, templates: true });
  } catch (error) {
    const pulled = error instanceof UsageError && !readOnly && await pullTheFix(caller);
    if (!pulled) throw error;
    pulled.rows.forEach((row) => display.finished(row));
    const rest = await sync(caller, options);
    return rest && { ...rest, ...joined(pulled, rest) };
  }
  const { dir } = workspace.manifest;
  const status = await statusOf(machine, dir);
  const branch = branchOf(machine, dir, status);
  const write = await RepositoryWrite.start(caller, workspace, resolved, {
    command: "sync",
    readOnly,
  });
  const { runner, scope } = write;
  display.header(resolved.environment.name, dir);

  let carrying = await planCarrying(scope, resolved);
  const refusals = [
    ...write.refusalsOf(carrying),
    ...await refusalsIn(scope, workIn(status)),
    ...refusalsOfMessage(scope, message),
  ];
  const expected = workAfter(dir, workIn(status), carrying);
  noteLeftOut(status, scope.note);
  if (expected.length && !refusals.length && !readOnly) {
    await checkCanCommit(scope, "use `dotfiles update` to only pull");
    if (!yes && !await hasConsent(caller, expected)) return void await write.finish();
    // The user may have saved again while the question stood.
    if (!yes) carrying = await planCarrying(scope, resolved);
  }
  if (
    !await write.run(
      refusals.length ? refusals : carrying,
      "Nothing was committed, pulled or pushed.",
    )
  ) return await write.finish();

  const work = readOnly
    ? expected
    : workIn(await statusOf(machine, dir)).filter(({ path }) =>
      expected.some((each) => each.path === path)
    );
  if (work.length) await runner.run("repository", [planCommitOf(scope, work, message)]);
  if (!readOnly) await noteIgnored(scope, carrying.flatMap(({ file }) => file?.target ?? []));
  const upstream = await upstreamOf(machine, dir, branch);
  if (!upstream) scope.note(NO_REMOTE);
  if (readOnly && upstream) {
    scope.note(
      `A real run then pulls from ${upstream.remote}, applies and pushes. \`dotfiles update --preview\` shows what would come.`,
    );
  }
  if (readOnly || scope.failed.size) return await write.finish();
  return await exchangeWith(caller, write, { branch, upstream, pushes: true });
}
