// The folder that a build writes its release to.
import { listNames } from "../lib/system/disk.ts";
import {
  beginRecord,
  isAsRecorded,
  isInUse,
  readRecord,
  RECORD,
  removeRecordedFiles,
  sealRecord,
} from "../lib/system/folder_record.ts";

const SET_ASIDE = ".before-";
const RELEASE_FILE = /^(dotfiles(\.js|-.*\.tar\.gz)|bootstrap\.sh|SHA256SUMS)$/;

function looksLikeRelease(names: string[]): boolean {
  const hasItsParts = names.includes("SHA256SUMS") && names.includes("dotfiles.js");
  return hasItsParts && names.every((name) => RELEASE_FILE.test(name));
}

/** Names prove nothing, so such a release is moved and not removed. */
function setAside(out: string, names: string[]): void {
  const kept = Deno.makeTempDirSync({ dir: out, prefix: SET_ASIDE });
  for (const name of names) Deno.renameSync(`${out}/${name}`, `${kept}/${name}`);
  console.log(`Kept the release in ${out}, which has no record of its build, in ${kept}`);
}

/** Takes the former build away. If anything else is there, it throws and changes nothing. */
export async function clearOutput(out: string): Promise<void> {
  const names = listNames(out).filter((name) => !name.startsWith(SET_ASIDE));
  if (looksLikeRelease(names)) return setAside(out, names);

  const record = readRecord(out);
  if (record && isInUse(record)) {
    throw new Error(
      `process ${record.pid} is writing a release to ${out}. Wait for it, or choose another folder with --out.`,
    );
  }
  const others: string[] = [];
  for (const name of names) {
    if (record && name === RECORD) continue;
    if (!await isAsRecorded(`${out}/${name}`, record?.proofs.get(name))) others.push(name);
  }
  if (others.length) {
    const list = others.join(", ");
    throw new Error(
      `${out} holds files that no build is recorded to have made: ${list}. Move them away, or choose another folder with --out.`,
    );
  }
  if (record) await removeRecordedFiles(out, record);
}

/** Copies the files in `built` to `out`, with their record. */
export async function fillOutput(out: string, built: string): Promise<void> {
  // A build takes a while, and files may have arrived since it began.
  await clearOutput(out);
  const names = listNames(built);
  Deno.mkdirSync(out, { recursive: true });
  beginRecord(out, names);
  for (const name of names) Deno.copyFileSync(`${built}/${name}`, `${out}/${name}`);
  await sealRecord(out, names);
}
