import { assert } from "@std/assert";
import { expandGlobSync } from "@std/fs/expand-glob";
import { program, tarGz } from "./archives.ts";
import { ROOT } from "./sandbox.ts";

/**
 * Every fenced block of the docs. Its key is "PAGE, HEADING, LANGUAGE", so that its text may change.
 * A second block of that language under that heading adds " 2".
 */
export const EXAMPLES = new Map();

const HEADING_OR_BLOCK =
  /^#+ (?<title>.+)$|^(?<indent> *)(?<fence>`{3,}|~{3,})(?<language>.*)\n(?<text>[^]*?)^ *\k<fence>$/gm;

for (const glob of ["README.md", "docs/*.md"]) {
  for (const { name, path } of expandGlobSync(glob, { root: ROOT })) {
    let heading;
    for (const { groups } of Deno.readTextFileSync(path).matchAll(HEADING_OR_BLOCK)) {
      heading = groups.title ?? heading;
      if (groups.title) continue;
      const first = `${name}, ${heading}, ${groups.language}`;
      let key = first;
      for (let count = 2; EXAMPLES.has(key); count++) key = `${first} ${count}`;
      EXAMPLES.set(key, groups.text.replace(new RegExp(`^${groups.indent}`, "gm"), ""));
    }
  }
}

/** These change the machine itself, so test/system/docs_examples_test.ts applies them. */
export const NEED_A_ROOT = [
  "README.md, A manifest, yaml",
  "README.md, A manifest, sh",
  "manifest.md, The manifest, yaml",
  "installing.md, One line, sh",
  "installing.md, For another user, sh",
];

/** test/system/root_files_test.ts and sources_test.ts apply these. */
export const AS_ROOT = [
  "root-files.md, Root's files, yaml",
  "root-files.md, Package sources, yaml",
];

export const WEEK = [
  "everyday.md, A week, sh",
  "everyday.md, A week, sh 2",
  "everyday.md, A week, sh 3",
  "everyday.md, Every day, sh",
  "README.md, Every day, sh",
];

/** An example's text, with each `https://HOST/PATH` led to `/HOST/PATH` on a loopback server. */
export function exampleText(key, server) {
  assert(EXAMPLES.has(key), `the docs have no example "${key}". Rename its recipe, or remove it.`);
  return EXAMPLES.get(key).replace(/\bhttps?:\/\//g, `${server.url}/`);
}

/** Publishes what the examples download, at the version of Neovim that they name. */
export async function publishBinaries(github) {
  const ripgrep = await tarGz({ "ripgrep/rg": program("ripgrep"), "ripgrep/other": program("") });
  await github.release("BurntSushi/ripgrep", "15.2.0", {
    "ripgrep-15.2.0-x86_64-unknown-linux-musl.tar.gz": ripgrep,
    "ripgrep-15.2.0-aarch64-unknown-linux-gnu.tar.gz": ripgrep,
  });
  const [, version] = exampleText("binaries.md, Binaries, yaml", github).match(/version: "(.+)"/);
  const neovim = await tarGz({ "nvim/bin/nvim": program("neovim > ~/nvim-ran") });
  await github.release("neovim/neovim", `v${version}`, {
    "nvim-linux-x86_64.tar.gz": neovim,
    "nvim-linux-arm64.tar.gz": neovim,
    "nvim-macos-arm64.tar.gz": neovim,
  });
}

/** A stand-in for npm, which keeps what is "installed" as lines of ~/npm-installed. */
export const NPM = `if [ "$1" = install ]; then echo "\${@: -1}" >> ~/npm-installed; exit; fi
names=$(sed 's/.*/"&": {"version": "1.0.0"},/' ~/npm-installed 2>/dev/null)
echo "{\\"dependencies\\": {\${names%,}}}"`;
