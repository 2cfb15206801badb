import { converge } from "../../engine/converge.ts";
import { PHASE_NAMES } from "../../engine/phases.ts";
import type { Report } from "../../engine/report.ts";
import { Store } from "../../state/store.ts";
import type { Resolved, RunOptions } from "../../steps/context.ts";
import { UsageError } from "../../system/errors.ts";
import { hasTerminal } from "../../system/process.ts";
import type { Command, Invocation } from "../command.ts";
import { ENVIRONMENT_FLAGS, type Flags } from "../flags.ts";
import { sudoNote } from "../identity.ts";
import { stderr } from "../output.ts";
import { oneOf } from "../parse.ts";
import { review } from "../review.ts";
import { parseAssignments, Workspace } from "../workspace.ts";

const PULLED_ONLY =
  "The repository was pulled, but cannot be applied. Until it is, links to files that the pull removed lead nowhere.";

export function chosenPhases({ only, skip }: Flags): string[] {
  const [wanted, unwanted] = [only, skip].map((lists) =>
    lists.flatMap((list) => list.split(",")).map((word) => oneOf("phase", word.trim(), PHASE_NAMES))
  );
  return PHASE_NAMES.filter((name) =>
    (!wanted.length || wanted.includes(name)) && !unwanted.includes(name)
  );
}

/** How much of the environment these phases need. */
export const scopeOf = (phases: string[]): { templates: boolean; filesOnly: boolean } => ({
  templates: phases.includes("files"),
  filesOnly: !phases.includes("binaries") && !phases.includes("packages"),
});

/** Applies the environment. `update` is this too, with its pull in `prepare`. */
export async function applyEnvironment(
  invocation: Invocation,
  command: "apply" | "update",
  prepare?: (store: Store) => Promise<Report>,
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
  const before = await prepare?.(store) ?? { rows: [], notes: [] };
  const scope = { configs: args, ...scopeOf(phases) };
  let workspace: Workspace, resolved: Resolved;
  try {
    workspace = await Workspace.open(invocation, store);
    resolved = await workspace.resolve(scope);
  } catch (error) {
    if (before.rows.some(({ result }) => result === "changed")) stderr.line(PULLED_ONLY);
    throw error;
  }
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
  const resolveAgain = async () => await (await workspace.reopen()).resolve(scope);
  const request = { phases, given: workspace.given, resolveAgain };
  display.header(about.environment, about.repository);
  before.rows.forEach((row) => display.finished(row));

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
  const [rows, notes] = [[...before.rows, ...report.rows], [...before.notes, ...report.notes]];
  return display.conclude({ ...report, rows, notes }, about);
}

export const apply: Command = {
  name: "apply",
  alias: "install",
  arguments: "[CONFIG]...",
  summary: "Make this machine match the manifest",
  example: "dotfiles --environment linux-vm --set TARGET_HOSTNAME=web1",
  flags: [...ENVIRONMENT_FLAGS, "dry-run", "force", "interactive", "only", "skip", "locked"],
  run: (invocation) => applyEnvironment(invocation, "apply"),
};
