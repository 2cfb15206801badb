import { converge } from "../../engine/converge.ts";
import { Store } from "../../state/store.ts";
import { coversPath } from "../../steps/context.ts";
import { checkTemplates } from "../../steps/files.ts";
import { UsageError } from "../../system/errors.ts";
import { isWithin } from "../../system/paths.ts";
import type { Command } from "../command.ts";
import { diffText } from "../diff_text.ts";
import { printFailure } from "../failures.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { plainOutput, printJson, safeName, stderr, stdout } from "../output.ts";
import { Workspace } from "../workspace.ts";

export const diff: Command = {
  name: "diff",
  arguments: "[PATH]...",
  summary: "Show how files here differ from the repository's",
  example: "dotfiles diff ~/.gitconfig",
  flags: [...ENVIRONMENT_FLAGS, "side-by-side"],
  async run(invocation) {
    const { args, flags, machine } = invocation;
    const workspace = await Workspace.open(invocation);
    const resolved = await workspace.resolve({ filesOnly: true });
    const known = [...resolved.targets.byPath.keys(), ...workspace.store.state.entries.keys()];
    const scopes = args.map((argument) => {
      const scope = workspace.findTarget(resolved, argument)?.path ?? workspace.path(argument);
      if (known.some((path) => isWithin(path, scope))) return scope;
      throw new UsageError(`${machine.show(scope)} is not managed by dotfiles`, {
        hint: "`dotfiles list --verbose` shows what is; `dotfiles add` adopts a file.",
      });
    });

    // Planning drops the records of what is given up, and the diff needs them.
    const setup = {
      ...workspace.setup("diff", { readOnly: true }),
      store: await Store.read(machine),
      listener: { starting() {}, finished() {} },
    };
    const scoped = { ...resolved, paths: scopes.length ? scopes : undefined };
    await checkTemplates(scoped, workspace.problems);
    workspace.problems.throwIfAny();
    const { rows } = await converge(scoped, setup, { phases: ["files"], given: workspace.given });
    const files = [];
    for (const row of rows) {
      const { file, name, state, result, error } = row;
      if (error) printFailure(error, { subject: name, verbose: flags.verbose });
      if (result === "skipped" && !flags.quiet) {
        stderr.line(safeName(`${name} is not compared: ${row.detail}`));
      }
      if (!file || (result !== "pending" && result !== "kept") || !coversPath(scoped, file.path)) {
        continue;
      }
      const text = await diffText(row, machine, workspace.store, flags["side-by-side"]);
      if (flags.json) files.push({ name, state, diff: plainOutput(text) });
      else stdout.line(text);
    }
    if (flags.json) printJson({ environment: resolved.environment.name, files });
    return rows.some(({ error }) => error) ? 1 : 0;
  },
};
