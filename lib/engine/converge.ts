import { GLOBAL_IGNORE } from "../files/targets.ts";
import { OVERRIDES_NAME } from "../manifest/manifest.ts";
import { Folders } from "../state/folders.ts";
import { DEFAULT_KEEP_RUNS } from "../state/records.ts";
import type { Context, Resolved } from "../steps/context.ts";
import { settleFiles } from "../steps/files.ts";
import { Holds } from "../steps/holds.ts";
import { hooksPhase } from "../steps/hooks.ts";
import { refreshShellCode } from "../steps/shell_code.ts";
import { failedStep } from "../steps/step.ts";
import { readText } from "../system/disk.ts";
import type { Machine } from "../system/machine.ts";
import { decideMemory } from "./memory.ts";
import { PHASE_NAMES, PHASES } from "./phases.ts";
import type { Report } from "./report.ts";
import { Runner, type RunSetup } from "./runner.ts";

const SETTLING_ROUNDS = 4;

export type Setup = Omit<RunSetup, "folders">;

export interface ConvergeRequest {
  phases: string[];
  given: Map<string, string>;
  /** Present for `apply` and `update`, which may change what the environment is read from. */
  resolveAgain?(): Promise<Resolved>;
}

export function foldersFor({ home }: Machine, { manifest, configs, targets }: Resolved): Folders {
  return new Folders(home, manifest.dir, {
    configs: configs.map(({ name, layers }) => ({ name, dirs: layers.map(({ dir }) => dir) })),
    linked: targets.linked.map(({ source }) => source),
  });
}

function contextOf({ session, writer }: Runner, resolved: Resolved): Context {
  const { targets, contents, variables } = resolved;
  let sources: Set<string> | undefined;
  if (writer) {
    writer.isDeployed = (path) =>
      (sources ??= new Set(Array.from(targets.byPath.values(), ({ source }) => source))).has(path);
    writer.onWritten = (path) => variables.forgetReadersOf(path) && contents.forgetRenderings();
  }
  contents.lookThrough(session.forecast);
  return { ...resolved, ...session, holds: new Holds(session, resolved), unsettled: new Set() };
}

/** Starts a run that works on a resolved environment. */
export async function startWith(
  resolved: Resolved,
  setup: Setup,
): Promise<{ runner: Runner; context: Context }> {
  const { byPath, folders } = resolved.targets;
  const runner = await Runner.start({
    ...setup,
    folders: foldersFor(setup.machine, resolved),
    isWanted: (path) => byPath.has(path) || folders.has(path),
  });
  return { runner, context: contextOf(runner, resolved) };
}

/** What an environment is read from, besides what the repository tracks. A run can deploy these. */
function localInputs({ machine, manifest: { dir } }: Context): string {
  const paths = [`${dir}/.env`, `${dir}/${OVERRIDES_NAME}`, `${machine.home}/${GLOBAL_IGNORE}`];
  return JSON.stringify(paths.map(readText));
}

/** Hooks then go by their marks alone, which a change since they ran has taken away. */
const afresh = (context: Context): Context => ({ ...context, changed: new Set() });

/** Renders again what looks at the machine, so that the next run has nothing left to do. */
async function settle(runner: Runner, context: Context, phases: string[]): Promise<void> {
  const before = runner.actions;
  // One file may read another that reads a third. The limit is for one that reads itself.
  for (let round = 0, last = -1; round < SETTLING_ROUNDS && last !== runner.actions; round++) {
    last = runner.actions;
    await runner.revisit("files", settleFiles(context));
  }
  if (runner.actions === before || !phases.includes("post-link")) return;
  const hooks = hooksPhase("post-link");
  await runner.revisit("post-link", hooks(context.options.readOnly ? context : afresh(context)));
}

/** Makes the machine match an environment, or in a read-only run, tells how it differs. */
export async function converge(
  resolved: Resolved,
  setup: Setup,
  request: ConvergeRequest,
): Promise<Report> {
  const { machine, store } = setup;
  const { manifest, environment, variables, selection, targets } = resolved;
  const isPartial = selection !== undefined || request.phases.length < PHASE_NAMES.length;
  const memory = decideMemory(machine, store.state, resolved, isPartial);
  const title = {
    ...setup.title,
    repository: memory.remembers ? manifest.dir : undefined,
    former: memory.former,
  };
  const started = await startWith(resolved, { ...setup, title });
  const { runner } = started;
  let { context } = started;
  const { state } = store;
  if (memory.remembers) {
    state.repository = manifest.dir;
    state.environment = environment.name;
    state.keepRuns = Number(manifest.data["keep-runs"] ?? DEFAULT_KEEP_RUNS);
  }
  if (memory.note && request.resolveAgain) context.note(memory.note);
  state.remembered.set(
    environment.name,
    Object.fromEntries([...request.given].filter(([name]) => !variables.isSecret(name))),
  );

  const phases = PHASES.filter(({ name, machineWide }) =>
    request.phases.includes(name) && !(machineWide && selection)
  );
  let inputs = runner.writer && localInputs(context);
  for (const [index, { name, steps }] of phases.entries()) {
    const before = runner.actions;
    await runner.run(name, steps(context));
    if (runner.actions === before) continue;
    if (inputs && request.resolveAgain && inputs !== (inputs = localInputs(context))) {
      context = await readAgain(runner, context, request.resolveAgain);
      for (const each of phases.slice(0, index + 1).filter((each) => each.name !== "runcmd")) {
        await runner.revisit(each.name, each.steps(afresh(context)));
      }
    }
    if (name !== "files") context.variables.forgetFailures();
    if (context.unsettled.size) {
      await settle(runner, context, phases.slice(0, index + 1).map((each) => each.name));
    }
  }
  targets.warnings.forEach(context.note);
  if (context.changed.size) targets.hints.forEach(context.note);
  if (request.phases.includes("files") && memory.remembers) {
    await runner.chore((writer) => refreshShellCode(context, writer, context));
  }
  return await runner.finish();
}

async function readAgain(
  runner: Runner,
  former: Context,
  resolve: () => Promise<Resolved>,
): Promise<Context> {
  try {
    return contextOf(runner, await resolve());
  } catch (error) {
    await runner.run("files", [failedStep("reading what this run has deployed", error)]);
    return former;
  }
}
