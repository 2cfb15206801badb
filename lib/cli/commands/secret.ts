import { resolve } from "@std/path";
import { runAllOrNothing } from "../../engine/all_or_nothing.ts";
import { startWith } from "../../engine/converge.ts";
import { planFile } from "../../steps/file.ts";
import { SecretEdit } from "../../steps/secret_edit.ts";
import { orFailed } from "../../steps/step.ts";
import { lstat, realPathSoFar } from "../../system/disk.ts";
import { UsageError } from "../../system/errors.ts";
import { isWithin } from "../../system/paths.ts";
import { hasTerminal } from "../../system/process.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { refuseCallersRepository } from "../identity.ts";
import { oneOf } from "../parse.ts";
import { Survey } from "../survey.ts";
import { Workspace } from "../workspace.ts";

export const secret: Command = {
  name: "secret",
  arguments: "edit PATH",
  summary: "Edit an encrypted file, with no plain text in the repository",
  example: "dotfiles secret edit ~/.netrc",
  flags: ENVIRONMENT_FLAGS,
  async run(invocation) {
    const { args: [action, argument], machine, display } = invocation;
    oneOf("action", action, ["edit"]);
    const editor = Deno.env.get("VISUAL") || Deno.env.get("EDITOR") ||
      (hasTerminal() ? "vi" : undefined);
    if (!editor) {
      throw new UsageError("There is no terminal to edit in", {
        hint: "Run it in a terminal, or set EDITOR.",
      });
    }
    const workspace = await Workspace.open(invocation);
    const { dir } = workspace.manifest;
    refuseCallersRepository(machine, dir);
    const resolved = await workspace.resolve({ survey: true, anyEnvironment: true });
    const candidates = [workspace.path(argument), resolve(dir, argument)].map(realPathSoFar);
    const target = workspace.findTarget(resolved, argument);
    const source = target?.source ?? candidates.find(lstat) ??
      candidates.find((path) => isWithin(path, dir));
    if (!source?.endsWith(".age")) {
      throw new UsageError(`${argument} is not an encrypted file`, {
        hint:
          "Encrypt one with `dotfiles add PATH --encrypt`, or name a new NAME.age in the repository.",
      });
    }
    const { runner, context } = await startWith(
      resolved,
      workspace.setup("secret edit", { readOnly: false }),
    );
    display.showsAll = true;
    const edit = new SecretEdit(context, realPathSoFar(source));
    const step = await edit.plan(editor);
    const survey = await Survey.of(invocation);
    const check = () => survey.checkAgain(resolved.environment.name, [], context.note);
    const isSaved = await runAllOrNothing(runner, "secret", [step], check);
    await runner.chore(() => edit.close(isSaved));
    if (isSaved && step.apply && target && context.store.state.entries.has(target.path)) {
      const name = machine.show(target.path);
      await runner.run("secret", [
        await orFailed(name, undefined, () => planFile(context, target)),
      ]);
    }
    return display.conclude(await runner.finish(), { repository: dir });
  },
};
