import { HelperError } from "../files/templates/engine.ts";
import type { Target } from "../files/targets.ts";
import type { Problems } from "../manifest/problems.ts";
import { entriesWhere } from "../state/records.ts";
import { UsageError } from "../system/errors.ts";
import { planAdoption } from "./adopt.ts";
import { type Context, covers, type Resolved } from "./context.ts";
import { isLinkedAlready, planFile } from "./file.ts";
import { planRemoval, sweepFolders } from "./remove.ts";
import { failedStep, orFailed, skippedStep, type Step } from "./step.ts";

const coveredTargets = (resolved: Resolved): Target[] =>
  [...resolved.targets.byPath.values()].filter(({ config }) => covers(resolved, config));

/** Renders every template, and gives the mistakes in them. A variable's failed command is none. */
async function templateMistakes(
  resolved: Resolved,
  targets: Target[],
): Promise<Map<Target, UsageError>> {
  const mistakes = new Map<Target, UsageError>();
  for (const target of targets) {
    if (target.kind !== "template") continue;
    await resolved.contents.render(target).catch((error) =>
      error instanceof UsageError && mistakes.set(target, error)
    );
  }
  return mistakes;
}

/** Checks the templates before anything changes, as far as that needs no command or helper to work. */
export async function checkTemplates(resolved: Resolved, problems: Problems): Promise<void> {
  const mistakes = await resolved.variables.withoutCommands(() =>
    templateMistakes(resolved, coveredTargets(resolved))
  );
  for (const error of mistakes.values()) {
    if (!(error instanceof HelperError)) problems.absorb(error);
  }
}

export async function* filesPhase(context: Context): AsyncIterable<Step> {
  const { machine, options } = context;
  const targets = coveredTargets(context);
  if (context.changed.size && !options.readOnly) context.contents.forgetRenderings();
  const mistakes = await templateMistakes(context, targets);
  if (mistakes.size) {
    for (const [{ path }, error] of mistakes) yield failedStep(machine.show(path), error);
    for (const { name } of context.configs) context.failed.add(`config:${name}`);
    return yield skippedStep("all other files", "a template has a mistake");
  }

  yield* prune(context);
  yield* sweepFolders(context, { except: context.targets.folders });
  for (const target of targets) {
    const [name, subject] = [machine.show(target.path), `config:${target.config}`];
    try {
      if (isLinkedAlready(context, target)) {
        yield {
          name,
          subject,
          status: "unchanged",
          state: "unchanged",
          file: { path: target.path, target },
        };
      } else if (options.decisions?.get(target.path) === "adopt") {
        yield await planAdoption(context, target);
      } else yield await planFile(context, target);
    } catch (error) {
      yield failedStep(name, error, subject);
    }
  }
}

async function* prune(context: Context): AsyncIterable<Step> {
  const { store, targets, machine } = context;
  const stale = entriesWhere(store.state, ({ owner }, path) =>
    !targets.byPath.has(path) &&
    (owner.startsWith("config:")
      ? covers(context, owner.slice("config:".length))
      : owner === "bridge" && covers(context)));
  for (const [path, entry] of stale) {
    const step = await orFailed(
      machine.show(path),
      entry.owner,
      () => planRemoval(context, path, entry),
    );
    if (step) yield step;
  }
}

/** Whether the files phase is going to change a config. */
export async function hasPendingFiles(context: Context, config: string): Promise<boolean> {
  for (const target of context.targets.byPath.values()) {
    if (target.config !== config || isLinkedAlready(context, target)) continue;
    if ((await orFailed("", undefined, () => planFile(context, target))).status === "pending") {
      return true;
    }
  }
  return false;
}
