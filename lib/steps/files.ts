import { relative, resolve } from "@std/path";
import type { Target } from "../files/targets.ts";
import { HelperError } from "../files/templates/helper_error.ts";
import type { Problems } from "../manifest/problems.ts";
import { isDeadLink, linkText } from "../system/disk.ts";
import { Failure, UsageError } from "../system/errors.ts";
import { parentOf } from "../system/paths.ts";
import { planAdoption } from "./adopt.ts";
import { Aliases, haveOneSource } from "./aliases.ts";
import { type Context, covers, coversPath, type Resolved } from "./context.ts";
import { isLinkedAlready, planFile } from "./file.ts";
import { pruneFiles } from "./prune.ts";
import { sweepFolders } from "./sweep.ts";
import { failedStep, skippedStep, type Step } from "./step.ts";

const coveredTargets = (resolved: Resolved): Target[] =>
  [...resolved.targets.byPath.values()].filter(({ config, path }) =>
    covers(resolved, config) && coversPath(resolved, path)
  );

interface Survey {
  mistakes: Map<Target, UsageError>;
  /** The templates that run a command or look at the machine, and so may read another target. */
  dependent: Set<Target>;
}

/** Renders every template as far as that goes with no command run. */
function surveyTemplates({ variables, contents }: Resolved, targets: Target[]): Promise<Survey> {
  return variables.withoutCommands(async () => {
    const survey: Survey = { mistakes: new Map(), dependent: new Set() };
    for (const target of targets.filter(({ kind }) => kind === "template")) {
      try {
        if ((await contents.render(target)).looksAround) survey.dependent.add(target);
      } catch (error) {
        const lacksSomething = error instanceof HelperError &&
          /No such file|not found/i.test(error.message);
        if (error instanceof UsageError && !lacksSomething) survey.mistakes.set(target, error);
        else survey.dependent.add(target);
      }
    }
    return survey;
  });
}

/** Checks the templates before anything changes, as far as that needs no command or helper to work. */
export async function checkTemplates(resolved: Resolved, problems: Problems): Promise<void> {
  const { mistakes } = await surveyTemplates(resolved, coveredTargets(resolved));
  for (const error of mistakes.values()) {
    if (!(error instanceof HelperError)) problems.absorb(error);
  }
}

function clash({ machine, manifest }: Context, rival: Target): Failure {
  const source = relative(manifest.dir, rival.source);
  return new Failure(
    `on this disk its place is also that of ${
      machine.show(rival.path)
    }, from "${rival.config}" (${source})`,
    { hint: 'Remove one, or list it under "ignore" in setup.yaml.' },
  );
}

async function planTarget(context: Context, target: Target, aliases: Aliases): Promise<Step> {
  const { machine, options, holds } = context;
  const { path, config } = target;
  const [name, subject] = [machine.show(path), `config:${config}`];
  try {
    const held = holds.on(config, path);
    if (held) return skippedStep(name, held, subject);
    if (isLinkedAlready(context, target)) {
      return { name, subject, status: "unchanged", state: "unchanged", file: { path, target } };
    }
    const rival = aliases.rivalOf(target);
    if (rival && !haveOneSource(target, rival)) throw clash(context, rival);
    if (rival && rival.path < path) {
      return skippedStep(name, `the same file as ${machine.show(rival.path)}`, subject);
    }
    const isAdopted = options.decisions?.get(path) === "adopt";
    return await (isAdopted ? planAdoption : planFile)(context, target);
  } catch (error) {
    return failedStep(name, error, subject);
  }
}

export async function* filesPhase(context: Context): AsyncIterable<Step> {
  const { machine, contents, variables, unsettled } = context;
  const targets = coveredTargets(context);
  const { mistakes, dependent } = await surveyTemplates(context, targets);
  if (mistakes.size) {
    for (const [{ path }, error] of mistakes) yield failedStep(machine.show(path), error);
    for (const { name } of context.configs) context.failed.add(`config:${name}`);
    return yield skippedStep("all other files", "a template has a mistake");
  }

  yield* context.holds.steps();
  yield* pruneFiles(context);
  yield* sweepFolders(context, { except: context.targets.folders });

  // The age key may be a plain target, and a template's command may read either kind.
  const turnOf = (target: Target) =>
    dependent.has(target) ? 2 : target.kind === "encrypted" ? 1 : 0;
  const hasTurns = targets.some(turnOf);
  const aliases = new Aliases(context);
  for (const turn of hasTurns ? [0, 1, 2] : [0]) {
    if (turn === 2 && context.changed.size) {
      contents.forgetRenderings(({ looksAround }) => looksAround);
      variables.forgetFailures();
    }
    for (const [position, target] of targets.entries()) {
      if (turnOf(target) !== turn) continue;
      const step = await planTarget(context, target, aliases);
      if (turn || step.status === "failed") unsettled.add(target);
      if (hasTurns) step.position = position;
      yield step;
    }
  }
  noteDeadSources(context);
}

function noteDeadSources(context: Context): void {
  const { machine, manifest, targets, forecast } = context;
  for (const { path, source, config } of targets.linked) {
    if (
      !covers(context, config) || !isDeadLink(source) ||
      forecast?.exists(resolve(parentOf(source), linkText(source)))
    ) continue;
    context.note(
      `The source of ${machine.show(path)}, ${
        relative(manifest.dir, source)
      }, is a link that leads nowhere.`,
    );
  }
}

/** Plans again the files that depend on the machine, now that later steps have changed it. */
export async function* settleFiles(context: Context): AsyncIterable<Step> {
  const aliases = new Aliases(context);
  context.contents.forgetRenderings(({ looksAround }) => looksAround);
  for (const target of context.unsettled) {
    if (!context.forecast?.has(target.path)) yield await planTarget(context, target, aliases);
  }
}

/** Whether the files phase is going to change a config. */
export async function hasPendingFiles(context: Context, config: string): Promise<boolean> {
  const targets = [...context.targets.byPath.values()].filter((each) => each.config === config);
  const aliases = new Aliases(context);
  // Templates last, as their commands may need the others in place.
  for (
    const target of targets.sort((a, b) =>
      Number(a.kind === "template") - Number(b.kind === "template")
    )
  ) {
    if ((await planTarget(context, target, aliases)).status === "pending") return true;
  }
  return false;
}
