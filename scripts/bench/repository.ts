import { stat } from "../../lib/system/disk.ts";
import { removeTree } from "../../lib/system/durable.ts";
import { run } from "../project.ts";
import { DOTFILES, measure, printTable, type Sample, summarise, whole } from "./measure.ts";

const FILES_PER_FOLDER = 20;
const COLUMNS = ["chezmoi add", "add", "mv", "sync that pulls a forget"];

function fillHome(home: string, files: number): void {
  for (let file = 0; file < files; file++) {
    const folder = `${home}/.config/app/folder${Math.floor(file / FILES_PER_FOLDER)}`;
    Deno.mkdirSync(folder, { recursive: true });
    Deno.writeTextFileSync(`${folder}/file${file}`, `setting ${file}\n`);
  }
}

/** One machine adds a folder, moves it and forgets it, and another follows. Gives a sample a column. */
async function playRound(work: string, files: number, chezmoi: string): Promise<Sample[]> {
  const [first, second, other, remote] = ["first", "second", "other", "remote"].map((name) =>
    `${work}/${name}`
  );
  for (const home of [first, second, other]) {
    Deno.mkdirSync(home, { recursive: true });
    Deno.writeTextFileSync(
      `${home}/.gitconfig`,
      "[user]\nname = Bench\nemail = bench@example.invalid\n[gc]\nauto = 0\n",
    );
  }
  for (const home of [first, other]) fillHome(home, files);
  const on = (home: string, ...args: string[]) => measure([...DOTFILES, ...args], home);
  await on(first, "init");
  await on(first, "git", "init", "--quiet", "--bare", remote);
  await on(first, "git", "remote", "add", "origin", remote);

  const theirs = await measure([chezmoi, "add", `${other}/.config/app`], other);
  const add = await on(first, "add", ".config/app");
  const mv = await on(first, "mv", ".config/app", ".config/moved");
  await on(first, "sync", "--yes");
  await on(second, "init", remote);
  await on(second, "apply");
  await on(first, "forget", ".config/moved");
  await on(first, "sync", "--yes");
  const pull = await on(second, "sync", "--yes");
  if (
    !Deno.lstatSync(`${second}/.config/moved/folder0/file0`).isFile || stat(`${second}/.config/app`)
  ) {
    throw new Error("the second machine has not kept its files");
  }
  removeTree(work);
  return [theirs, add, mv, pull];
}

export async function benchRepository(work: string): Promise<void> {
  const chezmoi = (await run(["sh", "-c", "command -v chezmoi"])).trim();
  const rows: string[][] = [];
  for (const [files, rounds] of [[1000, 5], [10_000, 1]]) {
    const samples: Sample[][] = [];
    for (let round = 0; round < rounds; round++) {
      samples.push(await playRound(`${work}/round`, files, chezmoi));
    }
    const times = COLUMNS.map((_, column) =>
      summarise(samples.map((round) => round[column])).milliseconds
    );
    const cells = times.map((time, column) =>
      whole(time) + (column ? ` (${(time / times[0]).toFixed(2)}x)` : "")
    );
    rows.push([`${whole(files)} files`, ...cells]);
  }
  printTable(["ms", ...COLUMNS], rows);
}
