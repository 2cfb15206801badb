import { assert, assertEquals } from "@std/assert";
import { tarGz } from "./support/archives.ts";
import { sha256 } from "./support/github.ts";
import { contains, expectCode, ROOT, scenario } from "./support/sandbox.ts";

// These use a stand-in release. The system tests use one that the real build made.

const SCRIPT = Deno.readTextFileSync(`${ROOT}/bootstrap.sh`);
const ECHO = '#!/bin/sh\nprintf "[%s]" "$@"; echo; cat\n';

async function serve(box, files) {
  box.env.DOTFILES_RELEASE_URL = `${box.github.url}/`;
  delete box.env.DOTFILES_DIR;
  let sums = "";
  for (const [name, body] of Object.entries(files)) {
    box.github.routes.set(`/${name}`, body);
    sums += `${await sha256(body)}  ${name}\n`;
  }
  box.github.routes.set("/SHA256SUMS", sums);
}

async function serveFor(box, system, machine, asset, text = ECHO) {
  box.stub(
    "uname",
    `case $1 in -s) echo ${system} ;; -m) echo ${machine} ;; *) echo ${system} ${machine} ;; esac`,
  );
  await serve(box, { [`dotfiles-${asset}.tar.gz`]: await tarGz({ dotfiles: text }) });
}

const piped = (box, args = [], script = SCRIPT) =>
  box.exec(["/bin/bash", "-s", "--", ...args], { input: script });
const bootstrapScenario = (name, body, needs = ["curl"]) => scenario(name, body, needs);

bootstrapScenario("it picks the platform's archive, and hands every argument over", async (box) => {
  for (
    const platform of [["Linux", "x86_64", "linux-amd64"], ["Linux", "aarch64", "linux-arm64"], [
      "Darwin",
      "x86_64",
      "macos-amd64",
    ], ["Darwin", "arm64", "macos-arm64"]]
  ) {
    await serveFor(box, ...platform, `${ECHO}# ${platform}`);
    assertEquals(
      expectCode(await piped(box, ["-e", "a b", "--set", "K=$(x) *"], `${SCRIPT}echo eaten\n`), 0)
        .stdout,
      "[-e][a b][--set][K=$(x) *]\n",
    );
  }
  assertEquals([...Deno.readDirSync(box.home.at(".local/share/dotfiles/releases"))].length, 1);
  assertEquals(
    (await piped(box, ["--repo=o/r", "--user", "u", "--ref", "v1", "-n"])).output,
    "[--dir][~/.dotfiles][--user][u][-n]\n[init][--dir][~/.dotfiles][--user][u][--ref][v1][--][o/r]\n",
  );
});

bootstrapScenario("a cut-off script runs nothing", async (box) => {
  await serveFor(box, "Linux", "x86_64", "linux-amd64");
  const end = SCRIPT.lastIndexOf("}");
  for (let length = end; length > 0; length -= length > end - 20 ? 1 : 97) {
    await piped(box, [], SCRIPT.slice(0, length));
  }
  assertEquals([box.home.snapshot(), box.github.requests], [{}, []]);
});

bootstrapScenario(
  "a wrong checksum, or a release that does not start, leaves the old one",
  async (box) => {
    await serveFor(box, "Linux", "x86_64", "linux-amd64");
    box.home.write({ ".local/bin/dotfiles": "the user's own" });
    contains(expectCode(await piped(box), 0).stderr, "Kept what was at");
    assertEquals(box.home.holding("the user's own").length, 1);
    const installed = box.home.link(".local/bin/dotfiles");
    await serveFor(box, "Linux", "x86_64", "linux-amd64", "#!/bin/sh\nexit 1\n");
    contains(expectCode(await piped(box), 1).stderr, "does not start");
    await serveFor(box, "Linux", "x86_64", "linux-amd64", `${ECHO}# 2`);
    box.github.routes.set("/dotfiles-linux-amd64.tar.gz", await tarGz({ dotfiles: ECHO }));
    contains(expectCode(await piped(box), 1).stderr, "checksum");
    assertEquals([box.home.link(".local/bin/dotfiles"), box.home.read(".local/bin/dotfiles")], [
      installed,
      ECHO,
    ]);
  },
);

bootstrapScenario("wget and shasum stand in for curl and sha256sum", async (box) => {
  box.hideSystemPrograms(
    "tar",
    "gzip",
    "mktemp",
    "cut",
    "id",
    "readlink",
    "mv",
    "find",
  );
  await serveFor(box, "Linux", "x86_64", "linux-amd64");
  assertEquals(expectCode(await piped(box, ["x"]), 0).stdout, "[x]\n");
  box.root.remove("bin/wget");
  contains(expectCode(await piped(box), 1).stderr, "neither curl nor wget");
}, ["wget", "shasum"]);

bootstrapScenario("on musl or an unknown system it uses Deno, or explains", async (box) => {
  await serveFor(box, "Linux", "x86_64", "linux-amd64");
  await serve(box, { "dotfiles.js": 'console.log("script", ...Deno.args)' });
  box.stub("ldd", "echo musl libc >&2; exit 1");
  contains(expectCode(await piped(box), 1).stderr, "Install Deno");
  assert(!box.home.has(".local"));
  box.root.write({ "bin/deno": { link: Deno.execPath() } });
  assertEquals((await piped(box, ["a"])).stdout, "script a\n");
  box.stub("uname", "echo Haiku");
  assertEquals((await piped(box, ["b"])).stdout, "script b\n");
});
