import { converge } from "../../engine/converge.ts";
import { PHASE_NAMES } from "../../engine/phases.ts";
import type { Row } from "../../engine/report.ts";
import { Store } from "../../state/store.ts";
import type { RunOptions } from "../../steps/context.ts";
import { UsageError } from "../../system/errors.ts";
import { hasTerminal } from "../../system/process.ts";
import type { Command, Invocation } from "../command.ts";
import { ENVIRONMENT_FLAGS, type Flags } from "../flags.ts";
import { sudoNote } from "../identity.ts";
import { oneOf } from "../parse.ts";
import { review } from "../review.ts";
import { parseAssignments, Workspace } from "../workspace.ts";

export function chosenPhases({ only, skip }: Flags): string[] {
  const [wanted, unwanted] = [only, skip].map((lists) =>
    lists.flatMap((list) => list.split(",")).map((word) => oneOf("phase", word.trim(), PHASE_NAMES))
  );
  return PHASE_NAMES.filter((name) =>
    (!wanted.length || wanted.includes(name)) && !unwanted.includes(name)
  );
}

/** Applies the environment. `update` is this too, with its pull in `prepare`. */
export async function applyEnvironment(
  invocation: Invocation,
  command: "apply" | "update",
  prepare?: (store: Store) => Promise<Row[]>,
): Promise<number> {
  const { flags, args, machine, display } = invocation;
  const phases = chosenPhases(flags);
  if (flags.interactive && (flags.json || !hasTerminal())) {
    throw new UsageError("--interactive needs a terminal, and does not go with --json", {
      hint: "Use --dry-run to see the plan, and --force to overwrite local edits.",
    });
  }
  // Bad usage must be refused before anything is pulled.
  parseAssignments(flags.set);
  const store = await Store.read(machine);
  const before = await prepare?.(store) ?? [];
  const workspace = await Workspace.open(invocation, store);
  const resolved = await workspace.resolve({ configs: args, templates: phases.includes("files") });
  const about = {
    environment: resolved.environment.name,
    repository: resolved.manifest.dir,
    readOnly: flags["dry-run"],
  };
  const options: RunOptions = {
    readOnly: flags["dry-run"],
    force: flags.force,
    locked: flags.locked,
    pull: command === "update",
  };
  const request = { phases, given: workspace.given };
  display.header(about.environment, about.repository);
  before.forEach((row) => display.finished(row));

  if (flags.interactive && !options.readOnly) {
    // Planning marks up the state that it is given, so the preview gets its own copy.
    const preview = await converge(resolved, {
      ...workspace.setup(command, { ...options, readOnly: true }),
      store: await Store.read(machine),
    }, request);
    display.flush();
    options.decisions = await review(preview.rows, machine, workspace.store);
    display.say();
    if (!options.decisions) {
      display.say("Stopped. Nothing was changed.");
      return 130;
    }
  }
  const report = await converge(
    resolved,
    workspace.setup([command, ...args].join(" "), options),
    request,
  );
  const note = report.run && sudoNote(machine);
  if (note) report.notes.push(note);
  return display.conclude({ ...report, rows: [...before, ...report.rows] }, about);
}

export const apply: Command = {
  name: "apply",
  arguments: "[CONFIG]...",
  summary: "Make this machine match the manifest",
  example: "dotfiles --environment linux-vm --set TARGET_HOSTNAME=web1",
  flags: [...ENVIRONMENT_FLAGS, "dry-run", "force", "interactive", "only", "skip", "locked"],
  run: (invocation) => applyEnvironment(invocation, "apply"),
};
