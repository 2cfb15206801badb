// A part of the benchmark, kept here as it needs the system tests' throwaway root.
import { exec, ROOT } from "../support/sandbox.ts";
import { Root } from "./root.ts";

await using root = await Root.of("bare");
await exec(["cp", "-R", `${ROOT}/manifest.yaml`, `${ROOT}/config`, root.share.path]);

async function time() {
  const script =
    "TIMEFORMAT=%R; { time dotfiles -q --dir /share -e linux-vm --set TARGET_HOSTNAME=x; } 2>&1";
  return Number(await root.ok(script));
}

const first = await time();
const converged = [];
for (let run = 0; run < 7; run++) converged.push(await time());
console.log(`| starter's linux-vm | first run | converged run |\n| --- | --- | --- |`);
console.log(`| bare Debian 12 | ${first.toFixed(0)} s | ${converged.sort()[3] * 1000} ms |`);
