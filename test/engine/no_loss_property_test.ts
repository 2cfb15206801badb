import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { runAsForetold } from "../support/foretold.ts";
import { Sandbox } from "../support/sandbox.ts";

const FILES = ["linked", "copied", "d/copied", "d/linked"];
const COMMANDS = [["apply"], ["apply"], ["--force"], ["undo"], ["undo", "--force"], ["uninstall"], [
  "uninstall",
  "--force",
]];
const file = fc.constantFrom(...FILES);
const action = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.record({ act: fc.constantFrom("edit", "replace", "folder", "delete"), file }),
  },
  {
    weight: 2,
    arbitrary: fc.record({ act: fc.constantFrom("change source", "drop source"), file }),
  },
  { weight: 4, arbitrary: fc.record({ run: fc.constantFrom(...COMMANDS) }) },
);

function act({ home, repo }, { act, file }, mark) {
  const source = `config/shared/app/${file}`;
  if (act === "delete") home.remove(file);
  else if (act === "drop source") repo.remove(source);
  else if (act === "change source") {
    repo.write({ [source]: `${mark.replace("user", "source")}\n1\n2\n3\n` });
  } else if (act === "edit" && home.info(file)?.isFile) {
    home.write({ [file]: `${home.read(file)}${mark}\n` });
  } else {
    home.remove(file);
    home.write({ [act === "folder" ? `${file}/inner` : file]: `${mark}\n` });
  }
}

const marksIn = (...folders) =>
  new Set(
    JSON.stringify(
      folders.map((folder) => folder.snapshot((name) => /\/(runs|objects)$/.test(name))),
    ).match(/user-\d+/g),
  );

async function runWithoutLoss(box, args) {
  const [before, repo] = [marksIn(box.home, box.state), box.repo.snapshot()];
  const { summary, errors } = await runAsForetold(box, ...args);
  assert(errors ? errors[0].includes("no run to undo") : summary.failed === 0, `${args} failed`);
  assert(before.isSubsetOf(marksIn(box.home, box.state)), `${args} lost something`);
  assertEquals(box.repo.snapshot(), repo, `${args} wrote to the repository`);
  // A second undo redoes.
  if (args[0] === "undo") return;
  const after = [box.home.snapshot(), box.state.snapshot()];
  await box.run(...args);
  assertEquals(
    [box.home.snapshot(), box.state.snapshot()],
    after,
    `a second ${args} changed something`,
  );
}

Deno.test("every command is foretold, keeps what the user wrote, and has nothing left to do", async () => {
  const property = fc.asyncProperty(
    fc.array(action, { minLength: 16, maxLength: 24 }),
    async (actions) => {
      await using box = new Sandbox();
      box.app({
        "setup.yaml": "copy: [copied]",
        ...Object.fromEntries(FILES.map((name) => [name, "0\n1\n2\n3\n"])),
      }, "keep-runs: 2");
      box.home.write({ "linked": "user-100\n", "d/copied": "user-101\n" });
      for (const [index, step] of [{ run: ["apply"] }, ...actions].entries()) {
        if (step.run) await runWithoutLoss(box, step.run);
        else act(box, step, `user-${index}`);
      }
    },
  );
  await fc.assert(property, {
    seed: Number(Deno.env.get("SEED") ?? 2026),
    numRuns: Number(Deno.env.get("RUNS") ?? 5),
    endOnFailure: true,
  });
});
