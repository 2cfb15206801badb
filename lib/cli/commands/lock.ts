import { type Binary, binaryOf, usesAsset } from "../../manifest/binaries.ts";
import { Expander } from "../../manifest/environment.ts";
import { environmentNames } from "../../manifest/manifest.ts";
import type { Row } from "../../engine/report.ts";
import {
  LOCK_NAME,
  type LockedBinary,
  type LockFile,
  lockFileText,
  readLockFile,
} from "../../releases/lock_file.ts";
import { pinBinary } from "../../releases/pin.ts";
import { describeTransfer } from "../../steps/downloads.ts";
import { readText } from "../../system/disk.ts";
import { removeTree, writeAtomically } from "../../system/durable.ts";
import { asFailure } from "../../system/errors.ts";
import { PLATFORMS } from "../../system/platform.ts";
import type { Command, Invocation } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { refuseCallersRepository } from "../identity.ts";
import { oneOf } from "../parse.ts";
import { Workspace } from "../workspace.ts";

function describeChange(former: LockedBinary | undefined, entry: LockedBinary): string {
  const absent = PLATFORMS.filter((key) => !entry.platforms[key]);
  const versions = former && former.version !== entry.version
    ? `${former.version} -> ${entry.version}`
    : entry.version;
  return versions + (absent.length ? ` (no build for ${absent.join(", ")})` : "");
}

async function pin(
  { flags, display }: Invocation,
  binary: Binary,
  lock: LockFile,
  scratch: string,
): Promise<Row> {
  const row = { phase: "lock", name: binary.name };
  const former = lock.get(binary.name);
  display.starting(row.phase, row.name);
  try {
    const onProgress = (received: number, total: number) =>
      display.progress(describeTransfer(binary.name, received, total));
    const entry = await pinBinary(
      binary,
      flags.update ? new Map() : lock,
      `${scratch}/asset`,
      onProgress,
    );
    lock.set(binary.name, entry);
    return {
      ...row,
      result: JSON.stringify(former) === JSON.stringify(entry) ? "unchanged" : "changed",
      detail: describeChange(former, entry),
    };
  } catch (error) {
    return { ...row, result: "failed", error: asFailure(error) };
  }
}

export const lock: Command = {
  name: "lock",
  arguments: "[NAME]...",
  summary: "Pin each binary's tag, assets and checksums in manifest.lock",
  example: "dotfiles lock --update ripgrep",
  flags: [...ENVIRONMENT_FLAGS, "update"],
  async run(invocation) {
    const { args, machine, display } = invocation;
    const workspace = await Workspace.open(invocation);
    const { manifest, problems } = workspace;
    refuseCallersRepository(machine, manifest.dir);
    // The lock serves every environment; one is needed only for variables in the entries.
    const environment = workspace.environment ?? environmentNames(manifest)[0] ?? "";
    const expander = new Expander(await workspace.variablesOf(environment), machine.home, problems);
    const binaries = Object.keys(manifest.data.binaries ?? {}).map((name) =>
      binaryOf(manifest, name, problems, expander.text)
    ).filter(usesAsset);
    const pins = await readLockFile(manifest.dir, problems);
    problems.throwIfAny();
    const names = binaries.map(({ name }) => name);
    for (const name of args) oneOf("binary", name, names);

    display.showsAll = true;
    display.header(undefined, manifest.dir);
    const rows: Row[] = [];
    const report = (row: Row) => display.finished(rows[rows.push(row) - 1]);
    for (
      const name of args.length ? [] : [...pins.keys()].filter((each) => !names.includes(each))
    ) {
      pins.delete(name);
      report({ phase: "lock", name, result: "changed", detail: "no longer in the manifest" });
    }
    const scratch = Deno.makeTempDirSync({ prefix: "dotfiles-lock-" });
    try {
      for (const binary of binaries) {
        if (!args.length || args.includes(binary.name)) {
          report(await pin(invocation, binary, pins, scratch));
        }
      }
    } finally {
      removeTree(scratch);
    }
    const path = `${manifest.dir}/${LOCK_NAME}`;
    if (rows.some(({ result }) => result === "changed") && readText(path) !== lockFileText(pins)) {
      writeAtomically(path, lockFileText(pins), 0o644);
    }
    return display.conclude({ rows, notes: [] }, { repository: manifest.dir });
  },
};
