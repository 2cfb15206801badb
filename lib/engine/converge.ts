import { Folders } from "../state/folders.ts";
import { DEFAULT_KEEP_RUNS } from "../state/records.ts";
import type { Context, Resolved } from "../steps/context.ts";
import { refreshShellCode } from "../steps/shell_code.ts";
import { PHASES } from "./phases.ts";
import type { Report } from "./report.ts";
import { Runner, type RunSetup } from "./runner.ts";

export type Setup = Omit<RunSetup, "folders">;

/** Starts a run that works on a resolved environment. */
export async function startWith(
  resolved: Resolved,
  setup: Setup,
): Promise<{ runner: Runner; context: Context }> {
  const configs = resolved.configs.map(({ name, layers }) => ({
    name,
    dirs: layers.map(({ dir }) => dir),
  }));
  const runner = await Runner.start({
    ...setup,
    folders: new Folders(setup.machine.home, resolved.manifest.dir, configs),
  });
  let sources: Set<string> | undefined;
  if (runner.writer) {
    runner.writer.isDeployed = (path) =>
      (sources ??= new Set(Array.from(resolved.targets.byPath.values(), ({ source }) => source)))
        .has(path);
  }
  return { runner, context: { ...resolved, ...runner.session } };
}

/** Makes the machine match an environment, or in a read-only run, tells how it differs. */
export async function converge(
  resolved: Resolved,
  setup: Setup,
  request: { phases: string[]; given: Map<string, string> },
): Promise<Report> {
  const { runner, context } = await startWith(resolved, setup);
  const { manifest, environment, variables, selection, targets } = resolved;
  const { state } = setup.store;
  state.repository = manifest.dir;
  state.environment = environment.name;
  state.keepRuns = Number(manifest.data["keep-runs"] ?? DEFAULT_KEEP_RUNS);
  state.remembered.set(
    environment.name,
    Object.fromEntries([...request.given].filter(([name]) => !variables.isSecret(name))),
  );

  const phases = PHASES.filter(({ name, machineWide }) =>
    request.phases.includes(name) && !(machineWide && selection)
  );
  for (const { name, steps } of phases) await runner.run(name, steps(context));
  if (context.changed.size) targets.hints.forEach(context.note);
  if (request.phases.includes("files")) {
    await runner.chore((writer) => refreshShellCode(context, writer, resolved));
  }
  return await runner.finish();
}
