import { reasonOf } from "../lib/system/errors.ts";
import type { PlatformKey } from "../lib/system/platform.ts";
import { run } from "./project.ts";

const TARGETS: Record<PlatformKey, string> = {
  "linux-amd64": "x86_64-unknown-linux-gnu",
  "linux-arm64": "aarch64-unknown-linux-gnu",
  "macos-amd64": "x86_64-apple-darwin",
  "macos-arm64": "aarch64-apple-darwin",
};

/**
 * Compiles a script to `dotfiles` in a folder. The runtime places the script under $TMPDIR, where
 * anyone may write, and the program may run as root. So it must read nothing there.
 */
export async function compile(
  script: string,
  platform: PlatformKey,
  folder: string,
): Promise<void> {
  // For a .js file, the runtime looks for a package.json in the folders above.
  const module = `${folder}/dotfiles.mjs`;
  Deno.copyFileSync(script, module);
  const argv = [
    Deno.execPath(),
    "compile",
    "-A",
    "--no-check",
    "--no-config",
    // It would run the V8 code in $TMPDIR/deno-compile-dotfiles.cache, whoever wrote that.
    "--no-code-cache",
    "--target",
    TARGETS[platform],
    "-o",
    `${folder}/dotfiles`,
    module,
  ];
  await run(argv, { cwd: folder }).catch((error) => {
    const hint = "deno compile downloads its runtime. Offline, use: deno task build --portable";
    throw new Error(`${reasonOf(error)}\n${hint}`);
  });
  Deno.removeSync(module);
}
