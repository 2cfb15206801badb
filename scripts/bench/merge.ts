import { removeTree } from "../../lib/system/durable.ts";
import { DOTFILES, measure, printTable, type Sample, summarise, whole } from "./measure.ts";

const SIZES = [10_000, 100_000];
const ROUNDS = 5;

/** A file as it is deployed, how each side then changes it, and the command that is timed. */
interface Case {
  name: string;
  command: "diff" | "apply" | "add";
  source(lines: number): string;
  editHere(text: string): string;
  editSource?(text: string): string;
  exitCode?: number;
}

const repeat = (count: number, piece: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => piece(index)).join("");

const json = (lines: number): string =>
  repeat(lines / 5, (index) => `{\n"key": "k${index}",\n"when": "editor",\n"on": true\n},\n`);

const template = (lines: number): string =>
  json(lines).replaceAll('"editor"', '"{{@@ profile @@}}"');

/** Lines of two kinds, in an order that is the same on every run. */
function coinFlips(lines: number): string {
  let state = 1;
  return repeat(lines, () => (state = state * 48_271 % 2_147_483_647) % 2 ? "heads\n" : "tails\n");
}

const oneEdit = (text: string): string => text.replace('"k1"', '"mine"');
const everyKey = (text: string): string => text.replaceAll('"key"', '"name"');
const everyFlag = (text: string): string => text.replaceAll("true", "false");
const appended = (text: string): string => `${text}end\n`;
const reversed = (text: string): string => text.split("\n").reverse().join("\n");
const swapped = (text: string): string =>
  text.replace(/heads|tails/g, (side) => side === "heads" ? "tails" : "heads");

const CASES: Case[] = [
  { name: "diff, one edit", command: "diff", source: json, editHere: oneEdit },
  { name: "diff, every fifth line", command: "diff", source: json, editHere: everyKey },
  {
    name: "merge, one edit a side",
    command: "apply",
    source: json,
    editHere: oneEdit,
    editSource: appended,
  },
  {
    name: "merge, every fifth line a side",
    command: "apply",
    source: json,
    editHere: everyKey,
    editSource: everyFlag,
  },
  {
    name: "conflict, lines reversed",
    command: "apply",
    source: json,
    editHere: reversed,
    editSource: everyFlag,
    exitCode: 1,
  },
  {
    name: "conflict, two kinds of line swapped",
    command: "apply",
    source: coinFlips,
    editHere: swapped,
    editSource: reversed,
    exitCode: 1,
  },
  { name: "carry-back, one edit", command: "add", source: template, editHere: oneEdit },
  { name: "carry-back, every fifth line", command: "add", source: template, editHere: everyKey },
  {
    name: "carry-back, the same as one line",
    command: "add",
    source: (lines) => template(lines).replaceAll("\n", " "),
    editHere: everyKey,
  },
];

async function runOnce(work: string, lines: number, each: Case): Promise<Sample> {
  const [home, repo] = [`${work}/home`, `${work}/repo`];
  const config = `${repo}/config/shared/app`;
  const [source, copy] = [`${config}/rc`, `${home}/rc`];
  for (const folder of [home, config]) Deno.mkdirSync(folder, { recursive: true });
  Deno.writeTextFileSync(`${repo}/manifest.yaml`, "environments: {main: {configs: [app]}}\n");
  const kind = each.command === "add" ? "template" : "copy";
  Deno.writeTextFileSync(`${config}/setup.yaml`, `${kind}: [rc]\n`);
  Deno.writeTextFileSync(source, each.source(lines));
  await measure([...DOTFILES, "--dir", repo], home);

  Deno.writeTextFileSync(copy, each.editHere(Deno.readTextFileSync(copy)));
  if (each.editSource) Deno.writeTextFileSync(source, each.editSource(each.source(lines)));
  const paths = each.command === "add" ? [copy] : [];
  const argv = [...DOTFILES, each.command, ...paths, "--dir", repo];
  // A conflict is the result that some cases time, and `measure` takes only exit code 0.
  const sample = await measure(
    ["sh", "-c", `"$@"; [ $? = ${each.exitCode ?? 0} ]`, "-", ...argv],
    home,
  );
  for (const folder of [home, repo]) removeTree(folder);
  return sample;
}

export async function benchMerge(work: string): Promise<void> {
  const rows: string[][] = [];
  for (const each of CASES) {
    const results: Sample[] = [];
    for (const lines of SIZES) {
      const samples: Sample[] = [];
      for (let round = 0; round < ROUNDS; round++) samples.push(await runOnce(work, lines, each));
      results.push(summarise(samples));
    }
    const peak = Math.max(...results.map(({ megabytes }) => megabytes));
    rows.push([each.name, ...results.map(({ milliseconds }) => whole(milliseconds)), whole(peak)]);
  }
  printTable(["ms", ...SIZES.map((lines) => `${whole(lines)} lines`), "peak memory, MB"], rows);
}
