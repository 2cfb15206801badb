import { assert, assertEquals } from "@std/assert";
import { tarGz } from "../support/archives.ts";
import { sha256 } from "../support/github.ts";
import { contains, expectCode, lacks, ROOT, scenario } from "../support/sandbox.ts";

// These use a stand-in release. The system tests use one that the real build made.

const SCRIPT = Deno.readTextFileSync(`${ROOT}/bootstrap.sh`);
const ECHO = '#!/bin/sh\nprintf "[%s]" "$@"; echo; cat\n';

async function serve(box, files) {
  box.env.DOTFILES_RELEASE_URL = `${box.github.url}/`;
  delete box.env.DOTFILES_DIR;
  // With a repository in the current folder, it runs the program even without arguments.
  box.root.write({ "manifest.yaml": "" });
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

bootstrapScenario("with no repository and no arguments, it tells the next step", async (box) => {
  await serveFor(box, "Linux", "x86_64", "linux-amd64");
  box.root.remove("manifest.yaml");
  const { stdout, stderr } = expectCode(await piped(box), 0);
  contains(stdout, `${box.home.at(".local/bin/dotfiles")} init GIT_URL`);
  contains(stderr, `export PATH=${box.home.at(".local/bin")}:"$PATH"`);
  box.env.PATH += `:${box.home.at(".local/bin")}`;
  contains((await piped(box)).stdout, "start one: dotfiles init\n");
  assertEquals((await piped(box, ["-e", "x"])).stdout, "[-e][x]\n");
  box.home.write({ ".dotfiles/manifest.yaml": "" });
  assertEquals((await piped(box)).stdout, "[]\n");
  box.home.remove(".dotfiles");
  box.state.write({ "dotfiles/state.json": '{"repository": "/elsewhere"}' });
  assertEquals((await piped(box)).stdout, "[]\n");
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
    "rmdir",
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

const STORE = ".local/share/dotfiles/releases";
const PROGRAM = ".local/bin/dotfiles";
const stored = (box) => Array.from(Deno.readDirSync(box.home.at(STORE)), ({ name }) => name).sort();
const linked = (box) => box.home.link(PROGRAM).split("/").at(-2);

/** Serves a release of two files, whose program fails without the other. */
async function serveVersion(box, version) {
  const files = {
    dotfiles: '#!/bin/sh\ncat "$(dirname "$(readlink "$0" || echo "$0")")/data"\n',
    data: version,
  };
  await serveFor(box, "Linux", "x86_64", "linux-amd64");
  box.archives ??= {};
  box.archives[version] ??= await tarGz(files);
  await serve(box, { "dotfiles-linux-amd64.tar.gz": box.archives[version] });
}

async function install(box, version) {
  await serveVersion(box, version);
  const { stdout, stderr } = expectCode(await piped(box), 0);
  assertEquals(stdout, version);
  return { stderr, folder: `${STORE}/${linked(box)}` };
}

bootstrapScenario(
  "an upgrade removes the former release, and nothing of the user's",
  async (box) => {
    const { folder } = await install(box, "1");
    await box.sh(`cp -R ~/${folder} ~/${STORE}/copy`);
    box.home.write({
      [`${folder}/notes`]: "mine",
      [`${STORE}/file`]: "mine",
      [`${STORE}/${"a".repeat(64)}/dotfiles`]: "mine",
      [`${STORE}/.new.AbCdEf/sums`]: "mine",
    });
    const { stderr } = await install(box, "2");
    assertEquals(box.home.holding("mine").length, 4);
    assertEquals([box.home.has(`${folder}/data`), box.home.has(`${STORE}/copy/data`)], [
      false,
      true,
    ]);
    contains(stderr, `Left ${box.home.at(folder)}:`, "/copy:", "/.new.AbCdEf:");
    lacks(stderr, "Kept");
  },
);

bootstrapScenario(
  "an edited file of a release stays, and that release installs again",
  async (box) => {
    const { folder } = await install(box, "1");
    box.home.write({ [`${folder}/dotfiles`]: `${box.home.read(`${folder}/dotfiles`)}# mine\n` });
    await install(box, "2");
    await install(box, "1");
    assertEquals(box.home.holding("# mine"), [`${folder}/dotfiles`]);
    assertEquals((await install(box, "1")).stderr, "");
  },
);

bootstrapScenario("a damaged release is installed afresh, and a file in it stays", async (box) => {
  const { folder } = await install(box, "1");
  box.home.remove(`${folder}/dotfiles`);
  box.home.write({ [`${folder}/notes`]: "mine" });
  await install(box, "1");
  assertEquals(box.home.holding("mine"), [`${folder}/notes`]);
});

bootstrapScenario("a release with an emptied file is installed afresh", async (box) => {
  const { folder } = await install(box, "1");
  box.home.write({ [`${folder}/data`]: "" });
  await install(box, "1");
});

bootstrapScenario("a prefix may be relative or end in a slash, and is open to all", async (box) => {
  await serveVersion(box, "1");
  for (const prefix of ["shared/", box.root.at("shared")]) {
    box.env.DOTFILES_PREFIX = prefix;
    const { stdout, stderr } = expectCode(await piped(box, [], `umask 077\n${SCRIPT}`), 0);
    assertEquals([stdout, stderr.includes("Kept")], ["1", false]);
  }
  assertEquals(box.root.mode("shared/share/dotfiles/releases"), 0o755);
});

bootstrapScenario("an install that has no record is upgraded, and left", async (box) => {
  const { folder } = await install(box, "1");
  box.home.remove(`${folder}/.dotfiles-record`);
  assertEquals((await install(box, "1")).stderr, "");
  contains((await install(box, "2")).stderr, `Left ${box.home.at(folder)}:`);
  assertEquals(await box.sh(`~/${STORE}/link.before-*; ls ~/.local/bin`), "1dotfiles\n");
});

bootstrapScenario("keeping the user's program overwrites no earlier one", async (box) => {
  await serveVersion(box, "1");
  box.home.write({ [PROGRAM]: "mine" });
  expectCode(await piped(box, [], `echo mine >~/${PROGRAM}.before-$$\n${SCRIPT}`), 0);
  assertEquals(box.home.holding("mine").length, 2);
});

bootstrapScenario("what a killed run left is cleared, but for a file put there", async (box) => {
  await serveVersion(box, "1");
  box.stub("tar", '/usr/bin/tar "$@"; [ "$1" = -tzf ] || kill -9 $PPID');
  assertEquals((await piped(box)).signal, "SIGKILL");
  const [first] = stored(box);
  box.home.write({ [`${STORE}/${first}/notes`]: "mine" });
  await piped(box);
  assertEquals(stored(box).length, 2);
  box.root.remove("bin/tar");
  await install(box, "1");
  assertEquals(stored(box), [first, linked(box)]);
  assertEquals(await box.sh(`ls -A ~/${STORE}/${first}`), "notes\n");
});

bootstrapScenario("a run leaves alone the files of one that is still going", async (box) => {
  await serveVersion(box, "1");
  const [arrived, resumed] = [Promise.withResolvers(), Promise.withResolvers()];
  box.github.routes.set("/dotfiles-linux-amd64.tar.gz", async () => {
    arrived.resolve();
    await resumed.promise;
    return new Response(box.archives["1"]);
  });
  const slow = piped(box);
  await arrived.promise;
  await install(box, "1").finally(resumed.resolve);
  assertEquals(expectCode(await slow, 0).stdout, "1");
  assertEquals(stored(box), [linked(box)]);
});

bootstrapScenario("a copy beside the release does not take its place", async (box) => {
  const { folder } = await install(box, "1");
  await box.sh(`cp -R ~/${folder} ~/${folder}-copy`);
  assertEquals(await install(box, "1"), { folder, stderr: "" });
});
