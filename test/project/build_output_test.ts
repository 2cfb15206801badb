import { assert, assertEquals, assertRejects } from "@std/assert";
import { clearOutput, fillOutput } from "../../scripts/output_folder.ts";
import { contains, expectCode, Folder, ROOT, scenario } from "../support/sandbox.ts";

// A real build is slow, so most of these hand the output folder a stand-in release.

const RELEASE = { "SHA256SUMS": "sums", "bootstrap.sh": "script", "dotfiles.js": "program" };
const outOf = (box) => new Folder(box.root.at("out"));

function build(box, files = RELEASE) {
  box.root.remove("built");
  new Folder(box.root.at("built")).write(files);
  return fillOutput(box.root.at("out"), box.root.at("built"));
}

scenario("the build refuses a folder whose files only have a release's names", async (box) => {
  const out = outOf(box);
  out.write({ "bootstrap.sh": "mine", "dotfiles-backup.tar.gz": "mine" });
  const script = `${ROOT}/scripts/build.ts`;
  const result = await box.exec([
    Deno.execPath(),
    "run",
    "-A",
    script,
    "--portable",
    "--out",
    out.path,
  ]);
  contains(expectCode(result, 1).stderr, "bootstrap.sh, dotfiles-backup.tar.gz", "--out");
  assertEquals(out.holding("mine").length, 2);
});

scenario("a build replaces the former one, unless a file was added or edited", async (box) => {
  const out = outOf(box);
  await build(box, { ...RELEASE, "dotfiles-old.tar.gz": "" });
  await build(box);
  assert(!out.has("dotfiles-old.tar.gz"));
  for (const name of ["dotfiles-mine.tar.gz", "bootstrap.sh"]) {
    out.write({ [name]: "mine" });
    const before = out.snapshot();
    await assertRejects(() => build(box), Error, name);
    assertEquals(out.snapshot(), before);
    out.remove(name);
  }
});

scenario("a release with no record is set aside, once", async (box) => {
  const out = outOf(box);
  out.write({ ...RELEASE, "bootstrap.sh": "mine" });
  await build(box);
  await build(box);
  assertEquals([out.holding("mine").length, out.read("bootstrap.sh")], [1, "script"]);
});

scenario("a killed build's files are cleared, but not a running one's", async (box) => {
  const out = outOf(box);
  const writer = new Deno.Command("sleep", { args: ["60"] }).spawn();
  out.write({
    ".dotfiles-record": `folder out\npid ${writer.pid}\nunfinished dotfiles.js\n`,
    "dotfiles.js": "half",
  });
  await assertRejects(() => clearOutput(out.path), Error, "is writing").finally(() =>
    writer.kill()
  );
  await writer.status;
  await clearOutput(out.path);
  assertEquals(out.snapshot(), {});
});
