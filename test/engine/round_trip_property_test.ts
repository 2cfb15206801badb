import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { runAsForetold } from "../support/foretold.ts";
import { Sandbox } from "../support/sandbox.ts";

// The paths overlap, so that files and folders keep taking each other's place.
const path = fc.constantFrom("a", "a/b", "a/b/c", "a/d", "e", "e/f");
const LEAVES = ["a/b/c", "a/d", "e/f"];
const tree = (...kinds) =>
  fc.array(fc.tuple(path, fc.constantFrom(...kinds), fc.nat(2)), { maxLength: 4 });
const withoutClashes = (items) =>
  items.filter(([one], index) =>
    !items.slice(0, index).some(([other]) =>
      `${one}/`.startsWith(`${other}/`) || other.startsWith(`${one}/`)
    )
  );

function fillHome(box, items) {
  for (const [name, kind, version] of withoutClashes(items)) {
    const made = {
      file: { text: `${version}`, mode: version ? 0o644 : 0o600 },
      // Where a folder may be needed, a dead link stops the run, as its drive may be unmounted.
      dangling: { link: LEAVES.includes(name) ? "/nowhere" : "/dev/null" },
      stowed: { link: box.repo.at(`config/shared/app/${name}`) },
      folder: "",
    };
    box.home.write({ [name]: made[kind] });
    if (kind !== "folder") continue;
    box.home.remove(name);
    Deno.mkdirSync(box.home.at(name), { mode: 0o750 });
  }
}

function fillConfig(box, items) {
  const files = withoutClashes(items);
  const copies = files.filter(([, kind]) => kind === "copy").map(([name]) => `/${name}`);
  box.repo.remove("config");
  box.app({
    "setup.yaml": JSON.stringify({ copy: copies }),
    ...Object.fromEntries(
      files.map((
        [name, kind, version],
      ) => [kind === "template" ? `${name}.tmpl` : name, `${version}`]),
    ),
  });
}

Deno.test("for any home and any history of configs: apply converges, undo steps back, uninstall restores", async () => {
  const rounds = fc.array(fc.tuple(tree("link", "copy", "template"), fc.boolean()), {
    minLength: 2,
    maxLength: 4,
  });
  const property = fc.asyncProperty(
    tree("file", "dangling", "stowed", "folder"),
    rounds,
    async (home, configs) => {
      await using box = new Sandbox();
      fillHome(box, home);
      const first = box.home.snapshot();
      for (const [config, undoes] of configs) {
        fillConfig(box, config);
        const [before, repo] = [box.home.snapshot(), box.repo.snapshot()];
        const { run, summary } = await runAsForetold(box, "apply");
        assertEquals([summary.kept, summary.failed], [0, 0]);
        await box.expectConverged();
        if (run && undoes) {
          assertEquals((await runAsForetold(box, "undo")).code, 0);
          assertEquals(box.home.snapshot(), before);
        }
        assertEquals(box.repo.snapshot(), repo);
      }
      assertEquals((await runAsForetold(box, "uninstall")).code, 0);
      // A Stow link whose source was dropped has been pruned for good.
      const last = box.home.snapshot();
      const remaining = Object.entries(first).filter(([name, value]) =>
        name in last || !value.includes(box.repo.path)
      );
      assertEquals(last, Object.fromEntries(remaining));
    },
  );
  await fc.assert(property, {
    seed: Number(Deno.env.get("SEED") ?? 3),
    numRuns: Number(Deno.env.get("RUNS") ?? 10),
    endOnFailure: true,
  });
});
