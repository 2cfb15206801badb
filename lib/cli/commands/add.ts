import { runAllOrNothing } from "../../engine/all_or_nothing.ts";
import { startWith } from "../../engine/converge.ts";
import { decideMemory } from "../../engine/memory.ts";
import { planAdd } from "../../steps/add.ts";
import { checkCanCommit, noteIgnored, planCommit } from "../../steps/commit.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { refuseCallersRepository } from "../identity.ts";
import { Survey } from "../survey.ts";
import { Workspace } from "../workspace.ts";

const NOT_REMEMBERED = "This is not the remembered repository and environment. " +
  "A plain `dotfiles` goes back to those, and takes out of the home what they do not have.";

export const add: Command = {
  name: "add",
  arguments: "PATH...",
  summary: "Adopt a file, or carry a local edit back to its source",
  example: "dotfiles add ~/.config/kitty --config kitty --commit",
  flags: [...ENVIRONMENT_FLAGS, "config", "encrypt", "commit", "dry-run"],
  async run(invocation) {
    const { args, flags, machine, display } = invocation;
    const { config, encrypt, "dry-run": readOnly } = flags;
    const workspace = await Workspace.open(invocation);
    refuseCallersRepository(machine, workspace.manifest.dir);
    let resolved = await workspace.resolve({ filesOnly: true });
    const isNewConfig = config !== undefined &&
      !resolved.configs.some(({ name }) => name === config);
    if (isNewConfig) resolved = await workspace.resolve({ filesOnly: true, alsoConfig: config });
    const survey = await Survey.of(invocation);
    const { runner, context } = await startWith(resolved, workspace.setup("add", { readOnly }));
    if (flags.commit) await checkCanCommit(context);
    const paths = args.map((path) => workspace.path(path));
    const steps = await planAdd(context, { paths, config, isNewConfig, encrypt });

    const about = {
      environment: resolved.environment.name,
      repository: resolved.manifest.dir,
      readOnly,
    };
    display.showsAll = true;
    display.header(about.environment, about.repository);
    const added = steps.flatMap(({ deploys }) => deploys ?? []);
    const refusals = [
      ...steps.filter(({ status }) => status === "failed"),
      ...survey.clashesWith(added),
    ];
    if (refusals.length) {
      await runner.run("files", refusals);
      context.note("Nothing was added.");
    } else {
      const rows = steps.map((step) => ({ ...step, state: undefined }));
      const check = () => survey.checkAgain(about.environment, added, context.note);
      const stands = await runAllOrNothing(runner, "files", rows, check);
      if (stands) await noteIgnored(context, added);
      if (
        stands && added.length &&
        !decideMemory(machine, context.store.state, resolved, true).remembers
      ) {
        context.note(NOT_REMEMBERED);
      }
      if (stands && flags.commit) await runner.run("repository", [planCommit(context, steps)]);
    }
    return display.conclude(await runner.finish(), about);
  },
};
