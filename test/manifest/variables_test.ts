import { assert, assertEquals } from "@std/assert";
import { contains, scenario } from "../support/sandbox.ts";

const said = async (box, ...args) => (await box.json(...args)).stderr.trim();

scenario(
  "the first match wins: --set, the process, remembered values, .env, the manifest",
  async (box) => {
    box.manifest(`runcmd: ['echo "$declared $free"']`, "variables: {declared: manifest}");
    assertEquals(await said(box), "manifest");
    box.repo.write({ ".env": "declared=dotenv\nfree=dotenv\n" });
    assertEquals(await said(box), "dotenv dotenv");
    assertEquals(await said(box, "--set", "declared=set", "--set=free=set"), "set set");
    await box.ok("--dry-run", "--set", "declared=never");
    assertEquals(await said(box), "set set");
    Object.assign(box.env, { declared: "process", free: "process" });
    assertEquals(await said(box), "set process");
    assertEquals(await said(box, "--set", "free=set", "--unset", "declared"), "dotenv set");
    assertEquals(await said(box), "dotenv process");
  },
);

scenario("values are text to a script, and given ones are never expanded again", async (box) => {
  const hostile = `$(touch "$BOX/hacked") \`x\` $HOME '"; é=\n`;
  box.manifest(
    `runcmd: ['printf %s "$given|$built" > ~/out']`,
    'variables: {built: "${given}$$5 $ $USER"}',
  );
  await box.ok("--set", `given=${hostile}`);
  assertEquals(box.home.read("out"), `${hostile}|${hostile}$5 $ ada`);
  assert(!box.root.has("hacked"));
});

scenario(
  "scripts run in the repository, with errexit, the built-ins and ~/.local/bin",
  async (box) => {
    box.pretend("linux-arm64");
    box.home.write({ ".local/bin/mine": { text: "#!/bin/sh\necho mine", mode: 0o755 } });
    box.manifest(
      `runcmd: ['echo $PWD $DOTFILES_DIR $DOTFILES_ENVIRONMENT $DOTFILES_OS $DOTFILES_ARCH $TARGET_HOSTNAME $(mine)', 'false; echo after']`,
    );
    const { stderr } = await box.jsonExits(1);
    assertEquals(
      stderr.split("\n")[0],
      `${box.repo.path} ${box.repo.path} main linux arm64 ${Deno.hostname()} mine`,
    );
    assert(!/^after/m.test(stderr));
  },
);

scenario(
  ".env takes quotes, comments and references, and names a bad line without quoting it",
  async (box) => {
    box.manifest(`runcmd: ['echo "$A|$B|$C|$D"']`);
    box.repo.write({ ".env": `A = plain # note\nB="two\\nlines $A \\$5"\nC='$A # kept'\nD=a#b\n` });
    assertEquals(await said(box), "plain|two\nlines plain $5|$A # kept|a#b");
    box.repo.write({ ".env": "A=1\nhunter2\nB='open\n" });
    const { stderr } = await box.exits(2);
    contains(stderr, ".env:2: ", ".env:3: ");
    assert(!stderr.includes("hunter2"));
  },
);

scenario("the repository and environment last applied are used again", async (box) => {
  delete box.env.DOTFILES_DIR;
  box.repo.write({ "manifest.yaml": "environments: {a: {runcmd: echo a}, b: {runcmd: echo b}}" });
  contains((await box.exits(2)).stderr, ".dotfiles", "--dir");
  contains((await box.exits(2, "--dir", "repo")).stderr, "one of: a, b");
  contains((await box.ok("--dir", "repo", "-e", "b")).stdout, `b from ${box.repo.path}`);
  box.root.write({ "manifest.yaml": "environments: {b: {runcmd: echo from the current folder}}" });
  assertEquals(await said(box), "b");
  box.env.DOTFILES_ENVIRONMENT = "a";
  assertEquals(await said(box), "a");
});
