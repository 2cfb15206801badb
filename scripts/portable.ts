import { VERSION } from "../lib/system/release.ts";
import { CHUNKS_NAME, SCRIPT_NAME, writeAsTwoFiles } from "./bundle/forms.ts";
import type { Bundle } from "./bundle/mod.ts";
import { ROOT, run } from "./project.ts";

export const PORTABLE_NAMES = ["deno", SCRIPT_NAME, CHUNKS_NAME, "dotfiles"];

/** Fills a folder with this machine's Deno, the program's two files, and a launcher named `dotfiles`. */
export function layOutPortable(bundle: Bundle, folder: string): void {
  writeAsTwoFiles(bundle, folder);
  Deno.copyFileSync(Deno.execPath(), `${folder}/deno`);
  Deno.copyFileSync(`${ROOT}/scripts/launcher.sh`, `${folder}/dotfiles`);
  for (const name of PORTABLE_NAMES) {
    Deno.chmodSync(
      `${folder}/${name}`,
      name === SCRIPT_NAME || name === CHUNKS_NAME ? 0o644 : 0o755,
    );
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
