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
  /** Its arguments as the usage line shows them: `[X]` is optional, and `...` repeats. */
  arguments: string;
  summary: string;
  example: string;
  flags: FlagName[];
  /** Returns the exit code. */
  run(invocation: Invocation, commands: Command[]): Promise<number> | number;
}
