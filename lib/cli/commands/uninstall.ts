import { chooseRepository, namedRepository } from "../../engine/choose.ts";
import { foldersFor } from "../../engine/converge.ts";
import { Runner } from "../../engine/runner.ts";
import { Folders } from "../../state/folders.ts";
import { Store } from "../../state/store.ts";
import { uninstallSteps } from "../../steps/uninstall.ts";
import { lstat } from "../../system/disk.ts";
import { UsageError } from "../../system/errors.ts";
import { didYouMean } from "../../system/suggest.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { refuseMistypedNames } from "../mistyped.ts";
import { Workspace } from "../workspace.ts";

export const uninstall: Command = {
  name: "uninstall",
  removes: true,
  arguments: "[CONFIG]...",
  summary: "Return the home to how it was, or take out some configs",
  example: "dotfiles uninstall tmux --dry-run",
  flags: [...ENVIRONMENT_FLAGS, "dry-run", "force"],
  async run(invocation) {
    const { args, flags, machine, display } = invocation;
    const store = await Store.read(machine);
    await refuseMistypedNames(invocation, store);
    // The records are enough; the repository, which may be gone, adds only `uninstall` scripts.
    const resolved = await Workspace.open(invocation, store).then((workspace) =>
      workspace.resolve({ filesOnly: true })
    ).catch((error) => {
      if (!(error instanceof UsageError)) throw error;
    });
    const owners = Array.from(
      store.state.entries.values(),
      ({ owner }) => owner.match(/^(?:config|repo):(.*)/)?.[1] ?? [],
    ).flat();
    const known = new Set([...owners, ...resolved?.configs.map(({ name }) => name) ?? []]);
    for (const name of args.filter((each) => !known.has(each))) {
      throw new UsageError(`No config "${name}" is installed.${didYouMean(name, known)}`, {
        hint: "`dotfiles list` shows the configs.",
      });
    }

    const readOnly = flags["dry-run"] || !lstat(machine.stateDir);
    const repository = namedRepository(machine, flags.dir) ?? store.state.repository ??
      chooseRepository(machine, undefined, store.state);
    const runner = await Runner.start({
      machine,
      store,
      folders: resolved && resolved.manifest.dir === store.state.repository
        ? foldersFor(machine, resolved)
        : new Folders(machine.home, store.state.repository ?? repository),
      options: { readOnly, force: flags.force },
      listener: display,
      title: { command: ["uninstall", ...args].join(" ") },
    });
    display.header(store.state.environment, repository);
    if (!resolved && owners.length) {
      runner.session.note(
        "The manifest could not be resolved, so no `uninstall` script of a config ran.",
      );
    }
    const { environment } = store.state;
    if (resolved && environment && resolved.environment.name !== environment) {
      runner.session.note(
        `What is taken out is what "${environment}" has put here, whichever environment is named.`,
      );
    }
    await runner.run("uninstall", uninstallSteps(runner.session, args, resolved || undefined));
    const report = await runner.finish();
    if (report.rows.some(({ result }) => result === "kept")) {
      report.notes.push(
        "`dotfiles uninstall --force` backs up the files that were changed here, and takes them out too.",
      );
    }
    return display.conclude(report, { environment: store.state.environment, repository, readOnly });
  },
};
