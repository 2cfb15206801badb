// Prints the tables of docs/benchmarks.md. Name keys of PARTS to run only those.
import { removeTree } from "../../lib/system/durable.ts";
import { fail, ROOT, run } from "../project.ts";
import { benchDownload } from "./download.ts";
import { benchLinks, benchTemplates } from "./files.ts";
import { benchMerge } from "./merge.ts";
import { benchWaiting } from "./waiting.ts";

async function benchStarter(): Promise<void> {
  if (Deno.uid() !== 0) {
    return console.log("The starter is timed in a throwaway Debian, which needs root.");
  }
  await run([Deno.execPath(), "run", "-A", `${ROOT}/test/system/prepare.ts`]);
  console.log(await run([Deno.execPath(), "run", "-A", `${ROOT}/test/system/time_starter.ts`]));
}

const PARTS: Record<string, (work: string) => Promise<void>> = {
  links: benchLinks,
  templates: benchTemplates,
  waiting: benchWaiting,
  merge: benchMerge,
  download: benchDownload,
  starter: benchStarter,
};

for (const name of Deno.args) {
  if (!(name in PARTS)) {
    fail(`unknown part "${name}". The parts are ${Object.keys(PARTS).join(", ")}.`);
  }
}
const chosen = Deno.args.length ? Deno.args : Object.keys(PARTS);
await run(["test", "-x", "/usr/bin/time"]).catch(() => fail("the benchmark needs Debian's time."));
if (chosen.includes("links") || chosen.includes("templates")) {
  await run(["sh", "-c", "command -v stow && command -v dotdrop && command -v chezmoi"]).catch(
    () => fail("the links and templates parts need Debian's stow, dotdrop and chezmoi."),
  );
}
await run([Deno.execPath(), "run", "-A", `${ROOT}/scripts/build.ts`, "--portable"]);
for (const [name, part] of Object.entries(PARTS)) {
  if (!chosen.includes(name)) continue;
  const work = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "dotfiles-bench-" }));
  console.log(`\n## ${name}\n`);
  await part(work).finally(() => removeTree(work));
}
