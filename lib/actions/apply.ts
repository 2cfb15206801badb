import { converge } from "../engine/converge.ts";
import type { Outcome, Report, Row } from "../engine/report.ts";
import { Store } from "../state/store.ts";
import type { StoreView } from "../state/view.ts";
import type { Resolved } from "../steps/resolved.ts";
import type { Decision, SessionOptions } from "../steps/session.ts";
import type { Caller } from "./caller.ts";
import { sudoNote } from "./sudo_caller.ts";
import { parseAssignments, Workspace } from "./workspace.ts";

const PULLED_ONLY =
  "The repository was pulled, but cannot be applied. Until it is, links to files that the pull removed lead nowhere.";

export interface ApplyRequest {
  /** What `history` calls the run. */
  command: string;
  configs: string[];
  phases: string[];
  options: SessionOptions;
  /** Comes first, and may change the repository. */
  prepare?(store: Store): Promise<Report>;
  /** Is shown the plan, and gives the user's choices, or nothing to stop. */
  review?(plan: Row[], store: StoreView): Promise<Map<string, Decision> | undefined>;
}

/** How much of the environment these phases need. */
export const scopeOf = (phases: string[]): { templates: boolean; filesOnly: boolean } => ({
  templates: phases.includes("files"),
  filesOnly: !phases.includes("binaries") && !phases.includes("packages"),
});

/** Applies the environment. Gives nothing if the review stopped it. */
export async function applyEnvironment(
  caller: Caller,
  request: ApplyRequest,
): Promise<Outcome | undefined> {
  const { machine, display } = caller;
  const { command, configs, phases, options } = request;
  // Bad usage must be refused before anything is pulled.
  parseAssignments(caller.flags.set);
  const store = await Store.read(machine);
  const before = await request.prepare?.(store) ?? { rows: [], notes: [] };
  const scope = { configs, ...scopeOf(phases) };
  let workspace: Workspace, resolved: Resolved;
  try {
    workspace = await Workspace.open(caller, store);
    resolved = await workspace.resolve(scope);
  } catch (error) {
    if (before.rows.some(({ result }) => result === "changed")) display.warn(PULLED_ONLY);
    throw error;
  }
  const [environment, repository] = [resolved.environment.name, resolved.manifest.dir];
  const resolveAgain = async () => await (await workspace.reopen()).resolve(scope);
  const run = (options: SessionOptions) =>
    converge(resolved, workspace.setup([command, ...configs].join(" "), options), {
      phases,
      given: workspace.given,
      resolveAgain,
    });
  display.header(environment, repository);
  before.rows.forEach((row) => display.finished(row));

  let decisions;
  if (request.review && !options.readOnly) {
    const plan = await run({ ...options, readOnly: true });
    decisions = await request.review(plan.rows, store);
    if (!decisions) return undefined;
  }
  const report = await run({ ...options, decisions });
  const aboutSudo = (report.run && sudoNote(machine)) || [];
  return {
    rows: before.rows.concat(report.rows),
    notes: before.notes.concat(report.notes, aboutSudo),
    run: report.run,
    environment,
    repository,
    readOnly: options.readOnly,
  };
}

/** Compares the machine with the environment, and changes nothing. */
export async function compareEnvironment(
  caller: Caller,
  phases: string[],
  locked: boolean,
): Promise<Outcome> {
  const workspace = await Workspace.open(caller);
  const resolved = await workspace.resolve(scopeOf(phases));
  const [environment, repository] = [resolved.environment.name, resolved.manifest.dir];
  caller.display.header(environment, repository);
  const setup = workspace.setup("status", { readOnly: true, locked });
  const report = await converge(resolved, setup, { phases, given: workspace.given });
  return { ...report, environment, repository };
}
