import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { runAsForetold } from "../support/foretold.ts";
import { Folder, Sandbox } from "../support/sandbox.ts";

const MANIFEST = `variables: {pin: {value: "", secret: true}}
environments: {main: {configs: [app, sub, outside]}}`;

/** Moves a path away, with `left` in its place, and returns the way back. */
function takeAway(box, path, left = () => {}) {
  const away = box.root.at(`away-${path.replaceAll("/", "-")}`);
  Deno.renameSync(box.root.at(path), away);
  left(box.root.at(path));
  return () => {
    box.root.remove(path);
    Deno.renameSync(away, box.root.at(path));
  };
}

/** In this order, so that each is in reach at its turn. */
const ABSENCES = {
  "submodule": (box) => takeAway(box, "repo/config/shared/sub", Deno.mkdirSync),
  "nested submodule": (box) => takeAway(box, "repo/config/shared/app/plugin", Deno.mkdirSync),
  "config's drive": (box) => takeAway(box, "elsewhere"),
  "home's drive": (box) => takeAway(box, "drive"),
  "secret": (box) => takeAway(box, "repo/.env"),
  "age key": (box) => takeAway(box, "key", (path) => Deno.writeTextFileSync(path, "")),
  "environment": (box) =>
    takeAway(
      box,
      "repo/manifest.yaml",
      (path) => Deno.writeTextFileSync(path, "environments: {other: }"),
    ),
  "repository": (box) => takeAway(box, "repo"),
};

async function setUp(box) {
  const { generateIdentity } = await import("age-encryption");
  box.root.write({ "key": await generateIdentity(), "drive/theirs": "", "elsewhere/o": "o" });
  box.home.write({
    "data": { link: "../drive" },
    "netrc": "n",
    ".dotfiles/manifest.yaml": "environments: {old: }",
  });
  box.repo.write({
    "manifest.yaml": MANIFEST,
    ".env": "pin=90817263",
    ".gitmodules": "path = config/shared/sub\npath = config/shared/app/plugin\n",
    "config/shared/outside": { link: box.root.at("elsewhere") },
  });
  box.config("app", { "card.tmpl": "{{@@ pin @@}}", "data/rc": "d", "plugin/p": "p" });
  box.config("sub", { "setup.yaml": "copy: [s]\ndepends: [needed]", "s": "s" });
  box.config("needed", { n: "n" });
  box.env.DOTFILES_AGE_KEY = box.root.at("key");
  await box.ok();
  await box.ok("add", "~/netrc", "--config", "app", "--encrypt");
  delete box.env.DOTFILES_DIR;
}

Deno.test("whatever is away, no apply changes the home, and its return leaves nothing to do", async () => {
  await using box = new Sandbox();
  await setUp(box);
  const drive = new Folder(box.root.at("drive"));
  const before = [box.home.snapshot(), drive.snapshot()];
  const property = fc.asyncProperty(
    fc.subarray(Object.keys(ABSENCES), { minLength: 1, maxLength: 3 }),
    fc.constantFrom([], ["--force"], ["apply", "app"], ["--only", "files"], ["-e", "mian"]),
    async (absent, args) => {
      const returns = absent.map((name) => ABSENCES[name](box));
      const { code, summary } = await runAsForetold(box, ...args);
      assertEquals(summary?.changed ?? 0, 0);
      assert(code || summary.skipped || args.includes("app"), "the absence went unmentioned");
      for (const bringBack of returns.reverse()) bringBack();
      assertEquals([box.home.snapshot(), drive.snapshot()], before);
      await box.ok("status", "--exit-code");
    },
  );
  await fc.assert(property, {
    seed: Number(Deno.env.get("SEED") ?? 5),
    numRuns: Number(Deno.env.get("RUNS") ?? 20),
    examples: Object.keys(ABSENCES).map((name) => [[name], []]),
    endOnFailure: true,
  });
});
