import type { Target } from "../files/targets.ts";
import { environmentNames } from "../manifest/manifest.ts";
import { InvalidInput } from "../manifest/problems.ts";
import type { Store } from "../state/store.ts";
import type { Resolved } from "../steps/resolved.ts";
import { failedStep, type Step } from "../steps/step.ts";
import { Failure, UsageError } from "../system/errors.ts";
import type { Caller } from "./caller.ts";
import { Workspace } from "./workspace.ts";

const ELSEWHERE = "Settle that first, or choose another config.";

/** Every environment of the repository, to check a write to it against. */
export class Survey {
  readonly #mistakes = new Set<string>();
  readonly #environments = new Map<string, Resolved>();

  private constructor(private readonly caller: Caller, private readonly store: Store) {}

  static async of(caller: Caller, store: Store): Promise<Survey> {
    const survey = new Survey(caller, store);
    try {
      const workspace = await Workspace.open(caller, store);
      for (const name of environmentNames(workspace.manifest)) {
        survey.#environments.set(name, await workspace.gather(name, { survey: true }));
      }
      workspace.problems.throwIfAny();
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      const problems = error instanceof InvalidInput ? error.problems : [error];
      for (const { message } of problems) survey.#mistakes.add(message);
    }
    return survey;
  }

  /** A failed step for each new target that another config has in some environment that gets it. */
  *clashesWith(added: Target[], leaving: Set<string>): Iterable<Step> {
    for (const { path, config, layer } of added) {
      for (const [name, { configs, targets }] of this.#environments) {
        const holder = targets.byPath.get(path);
        const rival = holder && !leaving.has(holder.source) && holder.config;
        const getsIt = configs.find((each) => each.name === config)?.layers.some((each) =>
          each.name === layer
        );
        if (!getsIt || !rival || rival === config) continue;
        const message =
          `in the environment "${name}" it would be claimed by both "${config}" and "${rival}"`;
        yield failedStep(
          this.caller.machine.show(path),
          new Failure(message, { hint: ELSEWHERE }),
        );
      }
    }
  }

  /** After the write: throws if there is a new mistake, or `environment` lacks what was added. */
  async checkAgain(
    environment: string,
    added: Target[],
    note: (text: string) => void,
  ): Promise<void> {
    const after = await Survey.of(this.caller, this.store);
    const mistakes = [...after.#mistakes.difference(this.#mistakes)];
    if (mistakes.length) {
      throw new Failure(["it would no longer be valid:", ...mistakes].join("\n"), {
        hint: ELSEWHERE,
      });
    }
    const others: string[] = [];
    for (const [name, { targets }] of after.#environments) {
      const sources = new Set(targets.byPath.values().map(({ source }) => source));
      const missed = added.filter(({ source }) => !sources.has(source));
      if (name !== environment && missed.length < added.length) others.push(name);
      if (name !== environment || !missed.length) continue;
      throw new Failure(
        `the environment "${name}" would not deploy ${this.caller.machine.show(missed[0].path)}`,
        {
          hint: 'Check the config\'s name, and for "link: false" on its package.',
        },
      );
    }
    if (others.length) {
      note(`These environments use the same config, and get it too: ${others.join(", ")}.`);
    }
  }
}
