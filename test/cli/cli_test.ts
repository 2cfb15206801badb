import { assert, assertEquals } from "@std/assert";
import { parse } from "@std/yaml";
import { COMMANDS } from "../../lib/cli/commands/mod.ts";
import { contains, lacks, scenario } from "../support/sandbox.ts";

scenario("every command has help with an example", async (box) => {
  contains((await box.ok("--version")).stdout, /^dotfiles \d+\.\d+\.\d+\n$/);
  const overview = (await box.ok("-h")).stdout;
  for (const name of Object.keys(COMMANDS)) {
    contains(overview, `\n  ${name} `);
    contains((await box.ok(name, "--help")).stdout, `dotfiles ${name}`, /Example\n.*dotfiles/);
  }
});

scenario("a mistyped command, flag, phase or environment gets a suggestion", async (box) => {
  box.manifest("configs: []");
  for (
    const [args, message] of [
      [["stauts"], 'Did you mean "status"'],
      [["--dryrun"], 'Did you mean "--dry-run"'],
      [["--only", "file"], 'Did you mean "files"'],
      [["-e", "mian"], 'Did you mean "main"'],
      [["-e"], "needs a value"],
      [["--set", "hunter2"], "needs NAME=VALUE"],
      [["history", "--force"], "does not go with history"],
      [["render"], "needs PATH"],
      [["history", "extra"], "Unexpected argument"],
      [["-i"], "needs a terminal"],
      [["--user", "no-such-user"], "no user"],
    ]
  ) {
    const { stderr } = await box.exits(2, ...args);
    contains(stderr, message);
    lacks(stderr, "    at ", "hunter2");
  }
});

scenario(
  "a large first run is grouped by config, and a converged one is two lines",
  async (box) => {
    box.manifest("configs: [a, b]");
    for (const name of ["a", "b"]) {
      box.config(
        name,
        Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`${name}${n}`, ""])),
      );
    }
    box.home.write({ a7: "mine" });
    const { stdout } = await box.ok();
    contains(stdout, "a (29 files)", "b (30 files)", "~/a7", "backed up to");
    assertEquals([stdout.split("\n").length, (await box.ok()).stdout], [
      8,
      `main from ${box.repo.path}\nNothing to do: 60 unchanged.\n`,
    ]);
  },
);

scenario("a closed pipe ends quietly, and the run is finished", async (box) => {
  box.manifest("runcmd: [seq 100000, touch ~/done]");
  const { code, stderr } = await box.exec([
    "bash",
    "-o",
    "pipefail",
    "-c",
    '"$@" | head -1',
    "bash",
    ...box.command(),
  ]);
  assertEquals([code, stderr, box.home.has("done")], [0, "", true]);
});

scenario("cloud-init's user-data carries every value as it is", async (box) => {
  const value = `A=it's "$(x)" #: \\ é\n- y`;
  await box.exits(2, "cloud-init", "o/r");
  const { stdout } = await box.ok(
    "cloud-init",
    "o/r",
    "-e",
    "no",
    "--user",
    "someone",
    "--set",
    value,
    "--release-url",
    `${box.github.url}/`,
  );
  const data = parse(stdout);
  assert(stdout.startsWith("#cloud-config\n") && data.preserve_hostname);
  assertEquals(data.runcmd[0].slice(4), [
    box.github.url,
    "someone",
    "--repo",
    `${box.github.url}/o/r.git`,
    "--environment",
    "no",
    "--user",
    "someone",
    "--set",
    value,
  ]);
});

scenario("bash and fish complete commands, flags, environments and configs", async (box) => {
  box.app({ rc: "" });
  box.putOnPath();
  for (
    const [line, expected] of [["sta", "status"], ["undo --dr", "--dry-run"], ["-e ", "main"], [
      "-v apply a",
      "app",
    ], ["shell-init z", "zsh"]]
  ) {
    const words = `dotfiles ${line}`.split(" ");
    const bash = `eval "$(dotfiles completions bash)"; COMP_WORDS=(${
      words.map((word) => `"${word}"`).join(" ")
    }); COMP_CWORD=${words.length - 1}; _dotfiles; echo "\${COMPREPLY[@]}"`;
    assertEquals(await box.sh(bash), `${expected}\n`);
    assertEquals(
      (await box.exec([
        "fish",
        "-c",
        `dotfiles completions fish | source; complete -C "dotfiles ${line}"`,
      ])).stdout,
      `${expected}\n`,
    );
  }
}, ["fish"]);
