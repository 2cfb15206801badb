import type { Outcome } from "../engine/report.ts";
import type { Runner } from "../engine/runner.ts";
import { startWithFiles } from "../engine/start.ts";
import type { FileScope } from "../steps/file_scope.ts";
import type { SourceStep } from "../steps/repository.ts";
import type { Resolved } from "../steps/resolved.ts";
import type { Step } from "../steps/step.ts";
import { runAllOrNothing } from "./all_or_nothing.ts";
import type { Caller } from "./caller.ts";
import { refuseCallersRepository } from "./sudo_caller.ts";
import { Survey } from "./survey.ts";
import type { Workspace } from "./workspace.ts";

/** One write to the repository: planned whole, checked against every environment, and all or nothing. */
export class RepositoryWrite {
  private constructor(
    private readonly resolved: Resolved,
    private readonly survey: Survey,
    readonly runner: Runner,
    readonly scope: FileScope,
  ) {}

  static async start(
    caller: Caller,
    workspace: Workspace,
    resolved: Resolved,
    { command, readOnly }: { command: string; readOnly: boolean },
  ): Promise<RepositoryWrite> {
    refuseCallersRepository(caller.machine, resolved.manifest.dir);
    const survey = await Survey.of(caller, workspace.store);
    const { runner, scope } = await startWithFiles(
      resolved,
      workspace.setup(command, { readOnly }),
    );
    return new RepositoryWrite(resolved, survey, runner, scope);
  }

  /** The steps that keep these from being run at all. */
  refusalsOf(steps: SourceStep[]): Step[] {
    const added = steps.flatMap(({ deploys }) => deploys ?? []);
    const touched = new Set(steps.flatMap(({ sources }) => sources ?? []));
    return [
      ...steps.filter(({ status }) => status === "failed"),
      ...this.survey.clashesWith(added, touched),
    ];
  }

  /** Returns whether the steps stand. Where one is refused, none runs, and `otherwise` is noted. */
  async run(steps: SourceStep[], otherwise = "Nothing was changed."): Promise<boolean> {
    const { runner, scope, survey, resolved } = this;
    const refusals = this.refusalsOf(steps);
    if (refusals.length) {
      await runner.run("files", refusals);
      scope.note(otherwise);
      return false;
    }
    const added = steps.flatMap(({ deploys }) => deploys ?? []);
    const check = () => survey.checkAgain(resolved.environment.name, added, scope.note);
    return await runAllOrNothing(
      runner,
      "files",
      steps.map((step) => ({ ...step, state: undefined })),
      check,
    );
  }

  async finish(): Promise<Outcome> {
    const { environment, manifest } = this.resolved;
    const { readOnly } = this.scope.options;
    return {
      ...await this.runner.finish(),
      environment: environment.name,
      repository: manifest.dir,
      readOnly,
    };
  }
}
