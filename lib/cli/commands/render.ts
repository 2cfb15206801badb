import { realPath, stat } from "../../system/disk.ts";
import { UsageError } from "../../system/errors.ts";
import { MASK, maskSecrets } from "../../system/secrets.ts";
import { asText } from "../../system/text.ts";
import type { Target } from "../../files/targets.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { printJson, stdout } from "../output.ts";
import { Workspace } from "../workspace.ts";

export const render: Command = {
  name: "render",
  arguments: "PATH",
  summary: "Print a template as it renders on this machine",
  example: "dotfiles render ~/.gitconfig",
  flags: [...ENVIRONMENT_FLAGS, "show-secrets"],
  async run(invocation) {
    const { args: [argument], flags, machine } = invocation;
    const workspace = await Workspace.open(invocation);
    const resolved = await workspace.resolve({ filesOnly: true });
    const loose = [workspace.path(argument), `${workspace.manifest.dir}/${argument}`].map(realPath)
      .find((path) => path && stat(path)?.isFile);
    // A file that no config deploys can still be tried as a template.
    const target: Target | undefined = workspace.findTarget(resolved, argument) ??
      (loose
        ? {
          path: loose,
          source: loose,
          kind: loose.endsWith(".age") ? "encrypted" : "template",
          config: "",
          layer: "",
          overrides: false,
        }
        : undefined);
    if (!target) {
      throw new UsageError(`${argument} is neither a managed file nor a template`, {
        hint: "`dotfiles list --verbose` shows the managed files.",
      });
    }
    if (target.kind === "encrypted" && !flags["show-secrets"]) {
      throw new UsageError(`${machine.show(target.path)} is a secret`, {
        hint: "Pass --show-secrets to print it.",
      });
    }
    const { bytes, concealed } = await resolved.contents.of(target);
    let text = asText(bytes);
    if (concealed && target.kind === "template" && (flags.json || !flags["show-secrets"])) {
      text = (await resolved.contents.renderer()).conceal(target, () => MASK);
      if (text === undefined) {
        throw new UsageError(
          `${machine.show(target.path)} cannot be rendered without its secrets`,
          {
            hint: "Pass --show-secrets to print it.",
          },
        );
      }
    }
    if (flags.json) {
      printJson({
        name: machine.show(target.path),
        source: target.source,
        text: target.kind === "encrypted" ? undefined : text,
      });
    } else stdout.write(text === undefined || flags["show-secrets"] ? bytes : maskSecrets(text));
    return 0;
  },
};
