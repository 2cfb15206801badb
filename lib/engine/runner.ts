import { Journal } from "../state/journal.ts";
import { Writer } from "../state/writer.ts";
import type { Folders } from "../state/folders.ts";
import type { Store } from "../state/store.ts";
import { unfoldStatePath } from "../state/unfold_state_path.ts";
import type { RunOptions, Session } from "../steps/context.ts";
import { failedStep, type Step } from "../steps/step.ts";
import { asFailure } from "../system/errors.ts";
import { yieldToEventLoop } from "../system/event_loop.ts";
import type { Machine } from "../system/machine.ts";
import { redact } from "../system/secrets.ts";
import { writeLog } from "./logs.ts";
import type { Listener, Report, Row } from "./report.ts";

export interface RunSetup {
  machine: Machine;
  store: Store;
  folders: Folders;
  options: RunOptions;
  listener: Listener;
  /** What `history` shows for it. */
  title: { command: string; environment?: string };
}

/** How long work may go on before timers and Ctrl-C get a turn. */
const STEPS_BETWEEN_BREATHS = 1000;

/** Carries steps out, or in a read-only run only reports them. */
export class Runner {
  readonly session: Session;
  /** Absent in a read-only run. */
  writer?: Writer;
  readonly #rows: Row[] = [];
  readonly #notes = new Set<string>();
  readonly #unfinishedEffects: string[] = [];

  private constructor(private readonly setup: RunSetup) {
    const { machine, store, folders, options } = setup;
    this.session = {
      machine,
      store,
      folders,
      options,
      changed: new Set(),
      failed: new Set(),
      skipped: new Set(),
      note: (text) => this.#notes.add(text),
    };
  }

  static async start(setup: RunSetup): Promise<Runner> {
    const { machine, store, folders, options, title } = setup;
    const runner = new Runner(setup);
    if (!options.readOnly) {
      unfoldStatePath(machine, folders).forEach(runner.session.note);
      await store.lock();
      runner.writer = new Writer(
        store,
        new Journal(machine, store.nextRunNumber(), title),
        folders,
      );
    }
    store.notes.forEach(runner.session.note);
    return runner;
  }

  async run(phase: string, steps: AsyncIterable<Step> | Iterable<Step>): Promise<void> {
    // An earlier phase's scripts may have changed anything.
    this.session.folders.lookAgain();
    try {
      for await (const step of steps) {
        const acts = this.writer && (step.status === "pending" || step.status === "always");
        this.#record(
          step,
          acts ? await this.#apply(phase, step, this.writer as Writer) : describe(phase, step),
        );
        if (this.#rows.length % STEPS_BETWEEN_BREATHS === STEPS_BETWEEN_BREATHS - 1) {
          await yieldToEventLoop();
        }
      }
    } catch (error) {
      this.#fail(phase, phase, error);
    }
  }

  async #apply(phase: string, step: Step, writer: Writer): Promise<Row> {
    const { store, folders } = this.session;
    const row: Row = {
      ...describe(phase, step),
      result: step.status === "always" ? "ran" : "changed",
      detail: step.detail,
    };
    if (step.activity || step.external) {
      this.setup.listener.starting(phase, step.activity ?? step.name);
    }
    try {
      // The subject's hooks become due first, so that a crash cannot lose them.
      if (step.subject && store.state.marks.delete(step.subject) && step.external) store.save();
      row.detail = await step.apply?.(writer) || step.detail;
      if (step.external) {
        this.#unfinishedEffects.push(redact(`${phase}: ${step.name}`));
        // A command with no guard runs every time, and is no reason for a numbered run.
        if (row.result === "changed") this.#recordEffects(writer);
        store.save();
      }
    } catch (error) {
      Object.assign(row, { result: "failed", detail: undefined, error: asFailure(error) });
    }
    if (step.external) folders.lookAgain();
    const backups = writer.takeBackups();
    return backups.length ? Object.assign(row, { backups }) : row;
  }

  #recordEffects({ journal }: Writer): void {
    for (const effect of this.#unfinishedEffects.splice(0)) journal.effect(effect);
  }

  #record(step: Step, row: Row): void {
    const { changed, failed, store } = this.session;
    if (row.result === "failed") failed.add(step.subject ?? step.name);
    if (row.result === "changed" || row.result === "pending") {
      changed.add(step.subject ?? step.name);
    }
    if (step.hidden && !row.error && !row.backups) return;
    if (this.writer && row.error?.output) {
      row.log = this.#rows.find(({ error }) => error === row.error)?.log ??
        writeLog(store, row.name, row.error.output);
    }
    this.#rows.push(row);
    this.setup.listener.finished(row);
  }

  #fail(phase: string, name: string, error: unknown): void {
    const step = failedStep(name, error);
    this.#record(step, describe(phase, step));
  }

  /** Does work on the state folder, which a read-only run leaves out. */
  async chore(work: (writer: Writer) => Promise<void> | void): Promise<void> {
    try {
      if (this.writer) await work(this.writer);
    } catch (error) {
      this.#fail("state", "saving the state", error);
    }
  }

  /** Saves the state and releases the lock. */
  async finish(): Promise<Report> {
    const { store, failed } = this.session;
    let run: number | undefined;
    await this.chore((writer) => {
      const { journal } = writer;
      if (!journal.isEmpty) this.#recordEffects(writer);
      if (journal.close(failed.size ? "failed" : "ok")) run = store.state.lastRun = journal.number;
    });
    await this.chore(() => {
      store.save();
      // Only after a save, as rotation goes by what the saved state needs.
      if (run) store.rotate();
    });
    store.unlock();
    return { rows: this.#rows, notes: [...this.#notes], run };
  }
}

function describe(phase: string, { name, status, state, detail, error, file, subject }: Step): Row {
  if (status === "always") return { phase, name, result: "skipped", detail: "runs on every apply" };
  return {
    phase,
    name,
    result: status,
    state,
    detail,
    file,
    subject,
    error: status === "failed" ? asFailure(error) : undefined,
  };
}
