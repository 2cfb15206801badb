import { basename } from "@std/path";
import { hasGit } from "../../system/git_program.ts";
import type { Machine } from "../../system/machine.ts";
import { parentOf } from "../../system/paths.ts";
import { gitBytes, tryGit } from "./run.ts";

/** The bytes of some objects, such as hashes or `HEAD:./file`, in one call. What is no file is left out. */
export async function readBlobs(
  machine: Machine,
  dir: string,
  objects: Iterable<string>,
): Promise<Map<string, Uint8Array>> {
  const [names, blobs] = [[...new Set(objects)], new Map<string, Uint8Array>()];
  if (!names.length) return blobs;
  const output = await gitBytes(machine, dir, ["cat-file", "--batch"], `${names.join("\n")}\n`);
  let offset = 0;
  for (const name of names) {
    const start = output.indexOf(10, offset) + 1;
    const head = new TextDecoder().decode(output.subarray(offset, start));
    const [, type, size] = head.match(/^[0-9a-f]+ (\w+) (\d+)\n/) ?? [];
    if (type === "blob") blobs.set(name, output.subarray(start, start + Number(size)));
    offset = type ? start + Number(size) + 1 : start;
  }
  return blobs;
}

export async function readBlob(
  machine: Machine,
  dir: string,
  object: string,
): Promise<Uint8Array | undefined> {
  return (await readBlobs(machine, dir, [object])).get(object);
}

/** A text file's last committed versions, the newest first; none outside a checkout. */
export async function* committedVersions(machine: Machine, path: string): AsyncIterable<string> {
  if (!hasGit(machine)) return;
  const [folder, name] = [parentOf(path), basename(path)];
  const log = await tryGit(machine, folder, "log", "-20", "--format=%H", "--", name);
  const commits = log.code ? [] : log.stdout.match(/^[0-9a-f]{40,}$/gm) ?? [];
  for (const commit of commits) {
    const { code, stdout } = await tryGit(
      machine,
      folder,
      "cat-file",
      "blob",
      `${commit}:./${name}`,
    );
    if (code === 0) yield stdout;
  }
}

export interface FileBytes {
  bytes: Uint8Array;
  mode: number;
}

/** A file as it was just before the last commit that removed it. */
export async function lastVersion(
  machine: Machine,
  dir: string,
  path: string,
  tip = "HEAD",
): Promise<FileBytes | undefined> {
  if (!hasGit(machine)) return undefined;
  const log = ["log", "-1", "--format=%H", "--no-renames", "--diff-filter=D", tip, "--", path];
  const removal = (await tryGit(machine, dir, ...log)).stdout.trim();
  const before = await readBlob(machine, dir, `${tip}:./${path}`) ? tip : `${removal}^`;
  const { stdout: listed } = await tryGit(machine, dir, "ls-tree", before, "--", path);
  const bytes = listed.startsWith("100") && await readBlob(machine, dir, `${before}:./${path}`);
  return bytes ? { bytes, mode: listed.startsWith("100755") ? 0o755 : 0o644 } : undefined;
}
