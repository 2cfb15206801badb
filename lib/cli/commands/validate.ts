import { checkSources } from "../../engine/validate.ts";
import { describeProblems } from "../../manifest/locate.ts";
import { environmentNames } from "../../manifest/manifest.ts";
import { plural } from "../../system/text.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { printJson, safeName, stdout } from "../output.ts";
import { Workspace } from "../workspace.ts";

export const validate: Command = {
  name: "validate",
  arguments: "",
  summary: "Check every environment, template and script",
  example: "dotfiles validate --dir .",
  flags: ENVIRONMENT_FLAGS,
  async run(invocation) {
    const { flags, machine, display } = invocation;
    const workspace = await Workspace.open(invocation);
    const { manifest, problems } = workspace;
    const names = flags.environment && workspace.environment
      ? [workspace.environment]
      : environmentNames(manifest);
    if (!names.length && !problems.any) {
      problems.add(manifest.place, 'there is no environment. Add one under "environments".');
    }
    const environments = [];
    for (const name of names) environments.push(await workspace.gather(name, { survey: true }));
    const found = await checkSources(machine, manifest, environments, problems);
    problems.throwIfAny();

    const warnings = [
      ...found.length ? await describeProblems(found) : [],
      ...new Set(environments.flatMap(({ targets }) => targets.hints)),
    ];
    if (flags.json) {
      printJson({ repository: manifest.dir, environments: names, errors: [], warnings });
    }
    for (const warning of warnings) {
      display.say(`${stdout.paint("yellow", "warning:")} ${safeName(warning)}`);
    }
    display.say(
      `${stdout.paint("green", "Valid:")} ${
        safeName(
          `${machine.show(manifest.dir)}, ${plural(names.length, "environment")} (${
            names.join(", ")
          })`,
        )
      }.`,
    );
    return 0;
  },
};
