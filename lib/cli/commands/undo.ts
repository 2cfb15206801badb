import { switchBack } from "../../engine/memory.ts";
import { Runner } from "../../engine/runner.ts";
import { Folders } from "../../state/folders.ts";
import { recordedRuns } from "../../state/journal.ts";
import { Store } from "../../state/store.ts";
import { undoSteps } from "../../steps/undo.ts";
import { UsageError } from "../../system/errors.ts";
import type { Command } from "../command.ts";
import { refuseMistypedNames } from "../mistyped.ts";
import { safeName } from "../output.ts";

export const undo: Command = {
  name: "undo",
  removes: true,
  arguments: "[RUN]",
  summary: "Reverse the last run, or the one given",
  example: "dotfiles undo 12 --dry-run",
  flags: ["dry-run", "force"],
  async run(invocation) {
    const { args: [given], flags, machine, display } = invocation;
    const store = await Store.read(machine);
    await refuseMistypedNames(invocation, store);
    const numbers = recordedRuns(machine);
    const number = given === undefined
      ? numbers.at(-1)
      : numbers.find((each) => String(each) === given);
    if (number === undefined) {
      throw new UsageError(
        given === undefined ? "There is no run to undo" : `There is no run ${given} on record`,
        { hint: "`dotfiles history` lists the runs and their backups." },
      );
    }
    const readOnly = flags["dry-run"];
    const run = await store.readRun(number);
    const back = switchBack(store.state, run);
    const runner = await Runner.start({
      machine,
      store,
      folders: new Folders(machine.home, store.state.repository),
      options: { readOnly, force: flags.force },
      listener: display,
      title: { command: `undo ${number}`, ...back },
    });
    if (back.repository) {
      Object.assign(store.state, { repository: back.repository, environment: back.environment });
      runner.session.note(
        `The remembered environment goes back to "${back.environment}" from ${
          machine.show(back.repository)
        }.`,
      );
    }
    display.say(`Undoing run ${number}, ${safeName(run.command)}`);
    await runner.run("undo", undoSteps(runner.session, run));
    const report = await runner.finish();
    if (report.run) report.notes.push(`\`dotfiles undo ${report.run}\` reverses this undo.`);
    return display.conclude(report, { environment: run.environment, readOnly });
  },
};
