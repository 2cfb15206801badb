import { assertEquals } from "@std/assert";
import { generateIdentity } from "age-encryption";
import { appFiles, follow, withTwo } from "../support/fleet.ts";
import { contains, lacks } from "../support/sandbox.ts";

const KEY = { DOTFILES_AGE_KEY: await generateIdentity() };
const SECRET = "user ada\npassword made-up-word\n";
const plain = appFiles({ rc: "one\n", other: "other\n" });

async function encrypted(box) {
  box.home.write({ token: SECRET });
  await box.ok("add", "~/token", "--config", "app", "--encrypt");
}

withTwo("an editor's backup stays behind, and is named", plain, async (a, _, fleet) => {
  await encrypted(a);
  a.config("app", { "token~": SECRET });
  contains((await a.sync()).stdout, "config/shared/app/token~");
  lacks(await fleet.pushed(), "made-up-word");
}, KEY);

withTwo(
  "the text of an encrypted file is not committed under another name",
  plain,
  async (a, _, fleet) => {
    await encrypted(a);
    const copies = {
      "config/shared/app/token.bak": "an older made-up-word\n",
      "notes.md": `# Notes\n${SECRET}`,
      "config/shared/app/part": "password made-up-word\n",
    };
    for (const [name, text] of Object.entries(copies)) {
      a.repo.write({ [name]: text });
      contains((await a.sync(1)).stderr, name, "plain text of config/shared/app/token.age");
      a.repo.remove(name);
    }
    a.type("rc", "one\nuser ada\n");
    await a.sync();
    lacks(await fleet.pushed(), "made-up-word");
  },
  KEY,
);

withTwo(
  "nor is it pushed in a commit by hand, though a later one removes it",
  plain,
  async (a, _, fleet) => {
    a.repo.write({ copy: SECRET });
    await a.sh("git add copy; git commit -qm one; git rm -q copy; git commit -qm two");
    await encrypted(a);
    await follow(a, await a.sync(1));
    await a.sync();
    lacks(await fleet.pushed(), "made-up-word");
  },
  KEY,
);

withTwo("undo of a pushed --encrypt does not publish the file", plain, async (a, _, fleet) => {
  a.home.write({ token: SECRET });
  await a.ok("add", "~/token", "--config", "app");
  const { run } = await a.json("add", "~/token", "--encrypt");
  await a.sync();
  await a.ok("undo", `${run}`);
  await follow(a, await a.sync(1));
  await a.sync();
  lacks(await fleet.pushed(), "made-up-word");
}, KEY);

withTwo(
  "an edit or move of a file that is encrypted elsewhere is encrypted",
  plain,
  async (a, b, fleet) => {
    await a.ok("add", "~/rc", "~/other", "--encrypt");
    await a.ok("mv", "~/rc", "~/moved");
    await a.sync();
    await b.ok("mv", "~/other", "~/renamed");
    for (const name of ["rc", "renamed"]) b.type(name, `${b.home.read(name)}made-up-word\n`);
    await b.sync();
    await a.sync();
    assertEquals(["moved", "renamed"].map(a.home.read), [
      "one\nmade-up-word\n",
      "other\nmade-up-word\n",
    ]);
    lacks(await fleet.pushed(), "made-up-word");
  },
  KEY,
);

withTwo("what would not be valid in a fresh clone is not pushed", plain, async (a, b) => {
  a.manifest("configs: [app, own]");
  a.repo.write({ "config/overrides/own/own": "" });
  for (const flag of ["--dry-run", "--yes"]) {
    contains((await a.exits(1, "sync", flag)).stderr, "on other machines", 'the config "own"');
  }
  a.config("own", { shared: "" });
  a.repo.write({
    "config/work/app/t.tmpl": "{{@@ broken",
    "manifest.yaml": `${a.repo.read("manifest.yaml")}  work: {configs: [app]}\n`,
  });
  contains((await a.sync(1)).stderr, "t.tmpl:1");
  a.repo.remove("config/work");
  await a.sync();
  await b.sync();
});

withTwo(
  "taking commits apart undoes none of what another machine has pushed since",
  plain,
  async (a, b) => {
    a.home.write({ token: SECRET });
    await a.ok("add", "~/token", "--config", "app", "--commit");
    await a.ok("add", "~/token", "--encrypt");
    const refusal = await a.sync(1);
    b.type("rc", "from b\n");
    await b.sync();
    await a.sh("git fetch -q");
    await follow(a, refusal);
    await a.sync();
    assertEquals(a.home.read("rc"), "from b\n");
  },
  KEY,
);

withTwo(
  "an edit never follows a file into one that is only like it",
  plain,
  async (a, b, fleet) => {
    const text = "host example\nport 5432\ntimeout 30\nretries 5\n";
    a.config("app", { conf: `${text}password old\n` });
    await a.sync();
    await b.sync();
    b.type("conf", `key made-up-word\n${text}password old\n`);
    await a.ok("add", "~/conf", "--encrypt");
    a.config("app", { example: `${text}password CHANGE\n` });
    await a.sh("git add -A; git commit -qm encrypt; git push -q");
    await b.sync();
    contains(b.home.read("conf"), "made-up-word");
    lacks(await fleet.pushed(), "made-up-word");
  },
  KEY,
);
