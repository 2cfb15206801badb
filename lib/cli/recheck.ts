import { environmentNames } from "../manifest/manifest.ts";
import { InvalidInput } from "../manifest/problems.ts";
import { Failure, UsageError } from "../system/errors.ts";
import type { Invocation } from "./command.ts";
import { Workspace } from "./workspace.ts";

interface Survey {
  mistakes: Set<string>;
  /** The sources that each environment deploys. */
  sources: Map<string, Set<string>>;
}

async function survey(invocation: Invocation): Promise<Survey> {
  const found: Survey = { mistakes: new Set(), sources: new Map() };
  try {
    const workspace = await Workspace.open(invocation);
    for (const name of environmentNames(workspace.manifest)) {
      const { targets } = await workspace.gather(name, { survey: true });
      found.sources.set(name, new Set(targets.byPath.values().map(({ source }) => source)));
    }
    workspace.problems.throwIfAny();
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    const problems = error instanceof InvalidInput ? error.problems : [error];
    for (const { message } of problems) found.mistakes.add(message);
  }
  return found;
}

/**
 * Looks at every environment now, and returns the check for after a write to the repository: that
 * none has a new mistake, and that `environment` deploys the sources that were added.
 */
export async function checkAfterWriting(
  invocation: Invocation,
  environment: string,
): Promise<(added: string[], note: (text: string) => void) => Promise<void>> {
  const before = await survey(invocation);
  return async (added, note) => {
    const after = await survey(invocation);
    const mistakes = [...after.mistakes.difference(before.mistakes)];
    if (mistakes.length) {
      throw new Failure(["it would no longer be valid:", ...mistakes].join("\n"), {
        hint: "Settle that first, or choose another config.",
      });
    }
    const missed = added.find((source) => !after.sources.get(environment)?.has(source));
    if (missed) {
      throw new Failure(
        `the environment "${environment}" would not deploy ${invocation.machine.show(missed)}`,
        {
          hint: 'Check for "link: false" and for its "configs" in manifest.overrides.yaml.',
        },
      );
    }
    const others = [...after.sources].filter(([name, sources]) =>
      name !== environment && added.some((source) => sources.has(source))
    );
    if (others.length) {
      note(
        `These environments use the same config, and get it too: ${
          others.map(([name]) => name).join(", ")
        }.`,
      );
    }
  };
}
