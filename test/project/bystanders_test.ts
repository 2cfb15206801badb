import { assert, assertEquals } from "@std/assert";
import { Bystanders, IN_HOME } from "../support/bystanders.ts";
import { contains, Folder, scenario } from "../support/sandbox.ts";

scenario("old logs rotate, and other tools' logs stay", async (box) => {
  const names = Array.from({ length: 60 }, (_, index) => `app${index}`);
  box.manifest("configs: []");
  await box.ok();
  box.manifest(
    `configs: [${names.map((name) => `{name: ${name}, post-install: echo no; exit 1}`)}]`,
  );
  for (const name of names) box.config(name, { [name]: "" });
  assertEquals((await box.jsonExits(1)).summary.failed, 60);
  const logs = Object.keys(box.state.snapshot()).filter((name) => name.endsWith(".log"));
  assert(logs.length > 0 && logs.length < 60, `${logs.length} logs`);
});

scenario(
  "a scenario may move its home and wipe its state, and gets new bystanders",
  async (box) => {
    box.app({ rc: "" });
    await box.ok();
    await box.sh('mv ~ "$BOX/moved"; mkdir ~; rm -rf "$XDG_STATE_HOME/dotfiles"');
    await box.ok();
    assertEquals(new Folder(box.root.at("moved")).snapshot(), box.home.snapshot());
    assert(box.home.info("--bystander") && box.state.info("dotfiles/runs/bystander.jsonl"));
  },
);

scenario("the check sees a bystander's bytes, mode, link target and presence", async (box) => {
  const [other, bystanders] = [new Folder(box.root.at("other")), new Bystanders()];
  bystanders.settle(other.path, IN_HOME);
  assertEquals([bystanders.harm(), other.snapshot()], [[], {}]);
  await box.sh(
    "echo x > '*'; chmod 755 bystander-read-only; ln -sf x bystander-dead; rm ./--bystander",
    other.path,
  );
  const harm = bystanders.harm();
  contains(harm.join(), "/*", "read-only", "dead", "--bystander");
  assertEquals(harm.length, 4);
});
