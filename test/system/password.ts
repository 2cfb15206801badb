import { assertEquals } from "@std/assert";
import { contains } from "../support/sandbox.ts";
import { Terminal } from "../support/terminal.ts";

const PASSWORD = "secret-word";

/** Adds ada, whose sudo asks for her password. */
export async function addUserWithPassword(root) {
  await root.addUser("ada", "ALL");
  await root.ok(`echo ada:${PASSWORD} | chpasswd`);
}

/** Runs a script as ada in a terminal, where it must ask once and succeed. Returns the screen. */
export async function typePasswordOnce(root, script, prompt) {
  await using terminal = await Terminal.open(root.files.at("tmux"), root.command(script, "ada"), {
    PATH: Deno.env.get("PATH"),
  });
  const lastLine = new RegExp(`${prompt.source}$`);
  await terminal.sees(lastLine);
  // Were progress still being drawn, it would have replaced the prompt by now.
  await new Promise((resolve) => setTimeout(resolve, 500));
  await terminal.answer(lastLine, PASSWORD);
  const screen = await terminal.sees(/exit \d/);
  contains(screen, "exit 0");
  assertEquals(screen.split(prompt).length - 1, 1);
  return screen;
}
