import { UsageError } from "./errors.ts";
import { hasTerminal, runInTerminal } from "./process.ts";

/** The user's editor, as a shell would be given it. */
export function chooseEditor(): string {
  const editor = Deno.env.get("VISUAL") || Deno.env.get("EDITOR") ||
    (hasTerminal() ? "vi" : undefined);
  if (editor) return editor;
  throw new UsageError("There is no terminal to edit in", {
    hint: "Run it in a terminal, or set EDITOR.",
  });
}

/** As git does, it lets the shell split the editor's own arguments. Returns the exit code. */
export const openEditor = (editor: string, file: string): Promise<number> =>
  runInTerminal(["sh", "-c", `${editor} "$1"`, "dotfiles", file]);
