import { initialise } from "../../actions/init.ts";
import { MANIFEST_NAME } from "../../manifest/manifest.ts";
import { UsageError } from "../../system/errors.ts";
import { shellQuote } from "../../system/text.ts";
import type { Command } from "../command.ts";
import { printJson, safeText } from "../output.ts";

export const init: Command = {
  name: "init",
  arguments: "[GIT_URL]",
  summary: "Clone your repository, or start a new one",
  example: "dotfiles init owner/dotfiles --ref main",
  flags: ["ref"],
  async run(invocation) {
    const { args: [url], flags, machine, display } = invocation;
    if (flags.ref && !url) {
      throw new UsageError("--ref needs a GIT_URL to clone", {
        hint: `For example: ${this.example}`,
      });
    }
    const { dir, changed, isChosen, lacksGit } = await initialise(invocation, url, flags.ref);
    display.stop();
    const shown = machine.show(dir);
    const next = `dotfiles${isChosen ? "" : ` --dir ${shellQuote(dir)}`} --dry-run`;
    if (flags.json) printJson({ repository: dir, changed });
    if (!changed) {
      display.say(safeText(`${shown} is a clone of it already. \`dotfiles update\` pulls.`));
    } else {
      display.say(safeText(
        url
          ? `Cloned into ${shown}. \`${next}\` shows its plan.`
          : `Started a repository in ${shown}. Edit its ${MANIFEST_NAME}, then run: ${next}`,
      ));
    }
    if (lacksGit) {
      display.say("git is not installed. Once it is, run `git init` in that folder.");
    }
    return 0;
  },
};
