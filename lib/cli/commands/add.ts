import { runAllOrNothing } from "../../engine/all_or_nothing.ts";
import { startWith } from "../../engine/converge.ts";
import { planAdd } from "../../steps/add.ts";
import { checkCanCommit, planCommit } from "../../steps/commit.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { refuseCallersRepository } from "../identity.ts";
import { checkAfterWriting } from "../recheck.ts";
import { Workspace } from "../workspace.ts";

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
    const check = await checkAfterWriting(invocation, resolved.environment.name);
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
    const refusals = steps.filter(({ status }) => status === "failed");
    if (refusals.length) {
      await runner.run("files", refusals);
      context.note("Nothing was added.");
    } else {
      const added = steps.flatMap(({ deploys }) => deploys ?? []);
      const rows = steps.map((step) => ({ ...step, state: undefined }));
      const stands = await runAllOrNothing(runner, "files", rows, () => check(added, context.note));
      if (stands && flags.commit) await runner.run("repository", [planCommit(context, steps)]);
    }
    return display.conclude(await runner.finish(), about);
  },
};
