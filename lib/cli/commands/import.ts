import { type ImportReport, importRepository } from "../../actions/import/mod.ts";
import { UsageError } from "../../system/errors.ts";
import { shellQuote } from "../../system/text.ts";
import type { Command, Invocation } from "../command.ts";
import { noteLines } from "../conclusion.ts";
import { printJson, safeName, stdout } from "../output.ts";

function printReport(
  { flags, machine, display }: Invocation,
  { from, repository, imported, left, notes }: ImportReport,
): void {
  const shown = machine.show(repository);
  const say = (line: string) => display.say(safeName(line));
  if (flags.verbose || flags["dry-run"]) {
    for (const { source, target } of imported) say(`  ${source}${target ? ` -> ${target}` : ""}`);
  }
  if (left.length) display.say(stdout.paint("bold", "not carried over"));
  for (const [reason, group] of Map.groupBy(left, ({ reason }) => reason)) {
    for (const { source, line, target } of group) {
      say(`  ${source}${line ? `:${line}` : ""}${target ? ` (${target})` : ""}`);
    }
    display.say(`      ${stdout.paint("dim", safeName(reason))}`);
  }
  for (const note of noteLines({ rows: [], notes })) display.say(`\n${note}`);
  const counts = `${imported.length} carried over from ${from}, ${left.length} left`;
  say(
    flags["dry-run"]
      ? `${counts}. Nothing was written.`
      : `Imported into ${shown}: ${counts}. Next: dotfiles --dir ${
        shellQuote(repository)
      } --dry-run`,
  );
}

export const importCommand: Command = {
  name: "import",
  arguments: "[PATH]",
  summary: "Make a repository from chezmoi's, Stow's, dotbot's, dotdrop's or yadm's, or a Brewfile",
  example: "dotfiles import ~/.local/share/chezmoi --dir ~/.dotfiles",
  flags: ["from", "dry-run"],
  async run(invocation) {
    const { args: [source], flags } = invocation;
    if (source === undefined) {
      throw new UsageError("import needs the PATH of what to import", {
        hint: `For example: ${this.example}`,
      });
    }
    const report = await importRepository(invocation, source, {
      from: flags.from,
      readOnly: flags["dry-run"],
    });
    if (flags.json) printJson(report);
    printReport(invocation, report);
    return 0;
  },
};
