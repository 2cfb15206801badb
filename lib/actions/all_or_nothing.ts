import type { Runner } from "../engine/runner.ts";
import { readRun } from "../state/journal.ts";
import { undoSteps } from "../steps/reversal.ts";
import { failedStep, type Step } from "../steps/step.ts";

/**
 * Runs steps that write to the repository. If one fails, or `check` throws after the last, all
 * that the run has changed is taken back. Returns whether the steps stand.
 */
export async function runAllOrNothing(
  runner: Runner,
  phase: string,
  steps: Step[],
  check: () => Promise<void>,
): Promise<boolean> {
  const { session, writer } = runner;
  async function* untilOneFails(): AsyncIterable<Step> {
    for (const step of steps) {
      yield step;
      if (session.failed.size) return;
    }
    try {
      if (writer && !writer.journal.isEmpty) await check();
    } catch (error) {
      yield failedStep("the repository", error);
    }
  }
  await runner.run(phase, untilOneFails());
  if (!session.failed.size) return true;
  if (!writer || writer.journal.isEmpty) return false;
  const failures = session.failed.size;
  const changes = readRun(session.machine, writer.journal.number);
  async function* quietly(): AsyncIterable<Step> {
    for await (const step of undoSteps(session, changes)) {
      yield { ...step, hidden: step.hidden || step.status === "pending" };
    }
  }
  await runner.run("undo", quietly());
  if (session.failed.size === failures) runner.disown();
  session.note(
    session.failed.size > failures
      ? "Not all of it could be taken back. Mend the cause, then run `dotfiles undo`."
      : "All of it was taken back, so the repository and the home are as they were.",
  );
  return false;
}
