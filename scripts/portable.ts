import { VERSION } from "../lib/system/release.ts";
import { ROOT, run } from "./project.ts";

export const PORTABLE_NAMES = ["deno", "dotfiles.js", "dotfiles"] as const;

/** Fills a folder with this machine's Deno, the script, and a launcher named `dotfiles`. */
export function layOutPortable(script: string, folder: string): void {
  const files: Record<typeof PORTABLE_NAMES[number], string> = {
    "deno": Deno.execPath(),
    "dotfiles.js": script,
    "dotfiles": `${ROOT}/scripts/launcher.sh`,
  };
  for (const [name, source] of Object.entries(files)) {
    Deno.copyFileSync(source, `${folder}/${name}`);
    Deno.chmodSync(`${folder}/${name}`, source === script ? 0o644 : 0o755);
  }
}

/** With the wrong runtime, `deno compile` succeeds and gives a program that is plain Deno. */
export async function expectAnswer(program: string): Promise<void> {
  const answer = (await run([program, "--version"])).split("\n")[0];
  if (answer !== `dotfiles ${VERSION}`) {
    throw new Error(
      `the program that was built answers "${answer}", not "dotfiles ${VERSION}". It must not be shipped.`,
    );
  }
}
