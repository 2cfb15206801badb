import { type FileBytes, lastVersion } from "../repository/git/objects.ts";
import { tryGit } from "../repository/git/run.ts";
import type { Entry } from "../state/records.ts";
import { ABSENT } from "../state/shape.ts";
import { listNames, lstat, modeOf, readLink } from "../system/disk.ts";
import { hasGit } from "../system/git_program.ts";
import { sha256 } from "../system/hash.ts";
import type { Machine } from "../system/machine.ts";
import type { Session } from "./session.ts";
import type { Step } from "./step.ts";

// Letting go of a folder that was linked as one.

/** By their paths in the folder. A text is where a link leads. */
type Files = Map<string, FileBytes | string>;

export function filesOnDisk(folder: string, prefix = "", files: Files = new Map()): Files {
  for (const name of listNames(`${folder}/${prefix}`)) {
    const path = `${folder}/${prefix}${name}`;
    const info = lstat(path);
    if (info?.isDirectory) filesOnDisk(folder, `${prefix}${name}/`, files);
    else if (info?.isSymlink) files.set(prefix + name, readLink(path) ?? "");
    else if (info?.isFile) {
      files.set(prefix + name, { bytes: Deno.readFileSync(path), mode: modeOf(info) });
    }
  }
  return files;
}

/** The files that have left a folder of the repository, and that `wanted` takes, as git last had them. */
export async function filesInHistory(
  machine: Machine,
  dir: string,
  folder: string,
  wanted: (source: string) => boolean,
): Promise<Files> {
  const files: Files = new Map();
  if (!hasGit(machine)) return files;
  const flags = ["--format=%x00", "--name-only", "--relative", "--no-renames", "--diff-filter=D"];
  const { stdout } = await tryGit(machine, dir, "log", "-1", "-z", ...flags, "--", folder);
  for (const source of stdout.split(/\0\n?/).filter((each) => each.startsWith(`${folder}/`))) {
    const content = wanted(source) && await lastVersion(machine, dir, source);
    if (content) files.set(source.slice(folder.length + 1), content);
  }
  return files;
}

export function planLettingFolderGo(
  { machine }: Session,
  path: string,
  { owner }: Entry,
  files: Files,
): Step {
  return {
    name: machine.show(path),
    subject: owner,
    status: "pending",
    detail: "forget; a real folder stays",
    writes: [{ path, after: ABSENT }],
    async apply(writer) {
      await writer.put(path, ABSENT);
      for (const [name, content] of files) {
        if (typeof content === "string") {
          await writer.put(`${path}/${name}`, { kind: "link", to: content });
          continue;
        }
        const { bytes, mode } = content;
        await writer.store.keepObject(bytes);
        await writer.put(`${path}/${name}`, { kind: "file", hash: await sha256(bytes), mode }, {
          bytes,
        });
      }
    },
  };
}
