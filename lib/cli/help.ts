import type { Command } from "./command.ts";
import { type FlagName, flagOf, GLOBAL_FLAGS } from "./flags.ts";
import { stdout } from "./output.ts";

const section = (
  title: string,
  rows: [string, string][],
) => [
  "",
  stdout.paint("bold", title),
  ...rows.map(([left, right]) => `  ${left.padEnd(24)} ${right}`.trimEnd()),
];

const flagRows = (names: FlagName[]) =>
  names.map((name): [string, string] => {
    const { short, value, help } = flagOf(name);
    return [`${short ? `-${short},` : "   "} --${name}${value ? ` ${value}` : ""}`, help];
  });

/** The help of one command, or with `commands`, the overview that the default command heads. */
export function helpText(command: Command, commands?: Command[]): string {
  const usage = commands ? "[COMMAND]" : `${command.name} ${command.arguments}`.trim();
  return [
    commands
      ? "dotfiles takes a machine from fresh to finished, from one manifest."
      : `${command.summary}.`,
    ...section("Usage", [[`dotfiles ${usage} [FLAGS]`, ""]]),
    ...commands
      ? section(
        "Commands",
        commands.map((
          { name, summary },
        ) => [name, summary + (name === command.name ? " (default)" : "")]),
      )
      : [],
    ...command.flags.length ? section(`Flags of ${command.name}`, flagRows(command.flags)) : [],
    ...section("Flags of every command", flagRows(GLOBAL_FLAGS)),
    ...section("Example", [[command.example, ""]]),
  ].join("\n");
}
