import type { Machine } from "../system/machine.ts";
import type { Display } from "./display.ts";
import type { FlagName, Flags } from "./flags.ts";

export interface Invocation {
  args: string[];
  flags: Flags;
  machine: Machine;
  display: Display;
}

export interface Command {
  name: string;
  alias?: string;
  /** It takes things away, so it is never offered as what a typo may have meant. */
  removes?: boolean;
  /** Its arguments as the usage line shows them: `[X]` is optional, and `...` repeats. */
  arguments: string;
  summary: string;
  example: string;
  flags: FlagName[];
  /** Returns the exit code. */
  run(invocation: Invocation, commands: Command[]): Promise<number> | number;
}
