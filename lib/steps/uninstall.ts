import { entriesWhere } from "../state/records.ts";
import { planCheckoutRemoval } from "./checkouts.ts";
import type { Resolved, Session } from "./context.ts";
import { configScriptOptions } from "./hooks.ts";
import { planRemoval } from "./remove.ts";
import { runScript } from "./script.ts";
import { removeShellCode } from "./shell_code.ts";
import { orFailed, type Step } from "./step.ts";
import { sweepFolders } from "./sweep.ts";

/** Gives up all that is managed, or what the named configs own. `resolved` supplies their scripts. */
export async function* uninstallSteps(
  session: Session,
  names: string[],
  resolved: Resolved | undefined,
): AsyncIterable<Step> {
  const { machine, store, options } = session;
  const owners = new Set([...store.state.entries.values()].map(({ owner }) => owner));
  const isChosen = (owner: string) =>
    names.length
      ? names.some((name) => owner === `config:${name}` || owner === `repo:${name}`)
      : owner !== "folder";

  for (const config of resolved?.configs.toReversed() ?? []) {
    const [script, subject] = [config.setup.uninstall, `hooks:${config.name}`];
    if (!resolved || !isChosen(`config:${config.name}`)) continue;
    const isInstalled = owners.has(`config:${config.name}`) || store.state.marks.has(subject);
    if (script && isInstalled) {
      const label = `${config.name}: uninstall`;
      const apply = async () =>
        void await runScript({ ...resolved, machine }, script, {
          label,
          ...configScriptOptions(config, script),
        });
      yield { name: label, status: "pending", external: true, apply };
    }
    if (!options.readOnly && !session.failed.has(`${config.name}: uninstall`)) {
      store.state.marks.delete(subject);
    }
  }

  // A file inside a checkout goes before the checkout.
  const entries = entriesWhere(store.state, ({ owner }) => isChosen(owner)).sort((
    [a],
    [b],
  ) => a < b ? 1 : -1);
  for (const [path, entry] of entries) {
    const plan = entry.owner.startsWith("repo:") ? planCheckoutRemoval : planRemoval;
    const step = await orFailed(
      machine.show(path),
      entry.owner,
      () => plan(session, path, entry, { uninstall: true }),
    );
    if (step) yield { ...step, state: undefined };
  }
  for await (const step of sweepFolders(session, { uninstall: true, whole: !names.length })) {
    yield { ...step, state: undefined };
  }

  if (names.length) {
    return session.note(
      "The next apply brings a config back, unless you remove it from the manifest.",
    );
  }
  if (!options.readOnly) await removeShellCode(session);
  const { leftovers } = store.state;
  if (leftovers.size) {
    session.note(
      ["These were added by dotfiles, and stay:", ...[...leftovers].map((each) => `  ${each}`)]
        .join("\n"),
    );
  }
  session.note(`History and backups stay in ${machine.show(machine.stateDir)}.`);
}
