import { stringify } from "@std/yaml";
import type * as v from "valibot";
import type { Binary } from "../manifest/binaries.ts";
import { Place, type Problems } from "../manifest/problems.ts";
import { parseYaml, readDocument } from "../manifest/read_yaml.ts";
import { key, matching, namedBy, section, text, validate } from "../manifest/shapes.ts";
import type { Platform } from "../system/platform.ts";
import { maskSecrets } from "../system/secrets.ts";
import { type Asset, assetAtUrl, assetsAtTag, platformValues } from "./asset.ts";
import { downloadUrl } from "./github.ts";
import { isOwnTag } from "./tags.ts";

export const LOCK_NAME = "manifest.lock";

const lockedBinary = section({
  source: text,
  requested: text,
  version: text,
  tag: key(text, "The release's tag."),
  platforms: namedBy(
    section({ asset: text, sha256: matching(/^[0-9a-f]{64}$/, "a SHA-256 of 64 hex digits") }),
  ),
});

const lockSchema = section({
  version: matching(/^1$/, "a lock format that this release reads; it reads 1. Upgrade dotfiles"),
  binaries: key(namedBy(lockedBinary), "The pins."),
});

export type LockedBinary = v.InferOutput<typeof lockedBinary>;
export type LockFile = Map<string, LockedBinary>;

export async function readLockFile(dir: string, problems: Problems): Promise<LockFile> {
  const document = readDocument(`${dir}/${LOCK_NAME}`, LOCK_NAME);
  const data = document && await parseYaml(document);
  if (!document || !data) return new Map();
  const { binaries } = validate(lockSchema, data, new Place([document]), problems, {
    version: "1",
  });
  return new Map(
    Object.entries(binaries ?? {}).flatMap(([name, entry]) => entry ? [[name, entry]] : []),
  );
}

export function lockFileText(lock: LockFile): string {
  const binaries = Object.fromEntries([...lock].sort(([a], [b]) => a < b ? -1 : 1));
  return `# Written by \`dotfiles lock\`. Commit it, and renew it with \`dotfiles lock --update\`.\n` +
    stringify(JSON.parse(JSON.stringify({ version: 1, binaries })), { lineWidth: -1 });
}

/** The lock is committed, so a secret in the address stays out of it. */
export const sourceOf = ({ repo, url }: Binary): string =>
  repo ? `github:${repo}` : maskSecrets(url ?? "");

/** A binary's entry, unless the manifest has moved on since it was written. */
export function currentEntry(lock: LockFile, binary: Binary): LockedBinary | undefined {
  const entry = lock.get(binary.name);
  const isCurrent = entry && [sourceOf(binary), binary.url].includes(entry.source) &&
    entry.requested === binary.version &&
    isOwnTag(binary, entry.tag ?? "");
  return isCurrent ? entry : undefined;
}

/** The asset that the lock pins for a platform, if any. */
export function pinnedAsset(lock: LockFile, binary: Binary, platform: Platform): Asset | undefined {
  const entry = currentEntry(lock, binary);
  const pin = entry?.platforms[platform.key];
  if (!entry || !pin) return undefined;
  const { version, tag } = entry;
  const sha256 = platformValues(binary, platform).sha256 ?? pin.sha256;
  const named = !binary.repo
    ? assetAtUrl(binary, platform)
    : binary.assetPattern
    ? assetsAtTag(binary, platform, tag ?? "")[0]
    : undefined;
  if (named && named.name !== pin.asset) return undefined;
  return {
    version,
    tag: tag ?? undefined,
    name: pin.asset,
    sha256,
    isLocked: true,
    url: named?.url ?? downloadUrl(binary.repo ?? "", tag ?? "", pin.asset),
  };
}
