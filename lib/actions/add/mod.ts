import { decideMemory } from "../../engine/memory.ts";
import type { Outcome } from "../../engine/report.ts";
import { startWithFiles } from "../../engine/start.ts";
import { runAllOrNothing } from "../all_or_nothing.ts";
import type { Caller } from "../caller.ts";
import { refuseCallersRepository } from "../sudo_caller.ts";
import { Survey } from "../survey.ts";
import { Workspace } from "../workspace.ts";
import { checkCanCommit, noteIgnored, planCommit } from "./commit.ts";
import { planAdd } from "./plan.ts";

const NOT_REMEMBERED = "This is not the remembered repository and environment. " +
  "A plain `dotfiles` goes back to those, and takes out of the home what they do not have.";

export interface AddOptions {
  config?: string;
  encrypt: boolean;
  commit: boolean;
  readOnly: boolean;
}

/** Takes files into the repository, or carries their edits back to it: all of them, or none. */
export async function addFiles(
  caller: Caller,
  paths: string[],
  options: AddOptions,
): Promise<Outcome> {
  const { machine, display } = caller;
  const { config, encrypt, commit, readOnly } = options;
  const workspace = await Workspace.open(caller);
  refuseCallersRepository(machine, workspace.manifest.dir);
  let resolved = await workspace.resolve({ filesOnly: true });
  const isNewConfig = config !== undefined && !resolved.configs.some(({ name }) => name === config);
  if (isNewConfig) resolved = await workspace.resolve({ filesOnly: true, alsoConfig: config });
  const { environment, manifest } = resolved;

  const survey = await Survey.of(caller, workspace.store);
  const { runner, scope } = await startWithFiles(resolved, workspace.setup("add", { readOnly }));
  if (commit) await checkCanCommit(scope);
  const steps = await planAdd(scope, {
    paths: paths.map((path) => workspace.path(path)),
    config,
    joins: isNewConfig ? environment : undefined,
    encrypt,
  });

  display.showsAll = true;
  display.header(environment.name, manifest.dir);
  const added = steps.flatMap(({ deploys }) => deploys ?? []);
  const refusals = [
    ...steps.filter(({ status }) => status === "failed"),
    ...survey.clashesWith(added),
  ];
  const rows = steps.map((step) => ({ ...step, state: undefined }));
  const check = () => survey.checkAgain(environment.name, added, scope.note);
  if (refusals.length) {
    await runner.run("files", refusals);
    scope.note("Nothing was added.");
  } else if (await runAllOrNothing(runner, "files", rows, check)) {
    await noteIgnored(scope, added);
    const { remembers } = decideMemory(machine, scope.store.state, resolved, true);
    if (added.length && !remembers) scope.note(NOT_REMEMBERED);
    if (commit) await runner.run("repository", [planCommit(scope, steps)]);
  }
  return {
    ...await runner.finish(),
    environment: environment.name,
    repository: manifest.dir,
    readOnly,
  };
}
