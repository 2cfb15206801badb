import type { Report, Row } from "../engine/report.ts";
import { startWithFiles } from "../engine/start.ts";
import type { StoreView } from "../state/view.ts";
import { planAdoption } from "../steps/adopt.ts";
import type { Resolved } from "../steps/resolved.ts";
import type { Decision } from "../steps/session.ts";
import { orFailed } from "../steps/step.ts";
import { lstat, readBytes, stat } from "../system/disk.ts";
import { asText } from "../system/text.ts";
import type { Caller } from "./caller.ts";
import { mergeTargets, needsMerging } from "./merge/files.ts";
import { RepositoryWrite } from "./repository_write.ts";
import type { Workspace } from "./workspace.ts";

/** A file where something of the user's is at stake, and what can be done about it. */
export interface Question {
  row: Row;
  canMerge: boolean;
  canAdopt: boolean;
}

export type Answer = Decision | "merge";

/** Is shown the plan and its questions. Gives the answers by path, or nothing to stop. */
export type Reviewer = (
  plan: Row[],
  questions: Question[],
  store: StoreView,
) => Promise<Map<string, Answer> | undefined>;

const isAtStake = ({ file, result, state }: Row): boolean =>
  file !== undefined && (result === "pending" || result === "kept") && state !== "missing_system" &&
  // A link of ours that is merely repointed holds nothing of the user's.
  !(state === "source_changed" && !file.content);

const isText = (bytes: Uint8Array | undefined): boolean =>
  bytes !== undefined && asText(bytes) !== undefined;

/** Each choice is planned, so that only those which can succeed are offered. */
async function questionsAbout(
  plan: Row[],
  resolved: Resolved,
  workspace: Workspace,
): Promise<Question[]> {
  const { scope } = await startWithFiles(
    resolved,
    workspace.setup("apply", { readOnly: true, decisions: new Map() }),
  );
  const questions: Question[] = [];
  for (const row of plan.filter(isAtStake)) {
    const target = row.file?.target;
    const adoption = target &&
      await orFailed(row.name, undefined, () => planAdoption(scope, target));
    const hasTwoTexts = target && lstat(target.path)?.isFile && isText(readBytes(target.path)) &&
      isText(
        row.file?.content?.bytes ??
          (stat(target.source)?.isFile ? readBytes(target.source) : undefined),
      );
    const canMerge = row.detail === "merge" ||
      Boolean(hasTwoTexts && (needsMerging(row) || row.state === "out_of_sync"));
    questions.push({ row, canMerge, canAdopt: adoption?.status === "pending" });
  }
  return questions;
}

/** Asks about a plan, and has the user do the merges that they chose. Gives nothing if they stop. */
export async function reviewPlan(
  caller: Caller,
  workspace: Workspace,
  resolved: Resolved,
  plan: Row[],
  review: Reviewer,
): Promise<{ decisions: Map<string, Decision>; merged: Report } | undefined> {
  const questions = await questionsAbout(plan, resolved, workspace);
  const answers = await review(plan, questions, workspace.store);
  if (!answers) return undefined;
  const decisions = new Map<string, Decision>();
  for (const [path, answer] of answers) if (answer !== "merge") decisions.set(path, answer);
  // The run itself merges what does not overlap.
  const toMerge = questions.filter(({ row }) =>
    row.detail !== "merge" && answers.get(row.file?.path ?? "") === "merge"
  )
    .flatMap(({ row }) => row.file?.target ?? []);
  if (!toMerge.length) return { decisions, merged: { rows: [], notes: [] } };
  const write = await RepositoryWrite.start(caller, workspace, resolved, {
    command: "merge",
    readOnly: false,
  });
  await mergeTargets(write, toMerge, caller.display);
  const merged = await write.finish();
  // One that was not finished must not be replaced for having never been applied.
  for (const { path } of toMerge) {
    if (!workspace.store.state.entries.has(path)) decisions.set(path, "keep");
  }
  return { decisions, merged };
}
