import type { Binary } from "../manifest/binaries.ts";
import { Failure } from "../system/errors.ts";
import { platformOf, PLATFORMS } from "../system/platform.ts";
import {
  type Asset,
  assetAtTag,
  assetAtUrl,
  candidateTags,
  findAsset,
  versionOf,
} from "./asset.ts";
import { NoBuild } from "./choose_asset.ts";
import { downloadAsset, type OnProgress, publishedChecksum } from "./fetch_asset.ts";
import { findRelease, hasApi, isNotFound } from "./github.ts";
import {
  currentEntry,
  type LockedBinary,
  type LockFile,
  pinnedAsset,
  sourceOf,
} from "./lock_file.ts";

/** Works out a binary's lock entry for every platform. Pins that `lock` holds already are kept. */
export async function pinBinary(
  binary: Binary,
  lock: LockFile,
  scratchFile: string,
  onProgress: OnProgress,
): Promise<LockedBinary> {
  const { repo } = binary;
  const former = currentEntry(lock, binary);
  const keys = PLATFORMS.filter((key) => binary.platforms?.has(key) ?? true);
  const kept = new Map(keys.map((key) => [key, pinnedAsset(lock, binary, platformOf(key))]));
  const isWhole = former &&
    keys.every((key) =>
      kept.get(key)?.sha256 === former.platforms[key]?.sha256 &&
      (kept.get(key) || !binary.platforms)
    ) &&
    Object.keys(former.platforms).every((key) => kept.has(key as typeof keys[number]));
  if (isWhole) return { ...former, source: sourceOf(binary) };

  const needsApi = !binary.assetPattern || binary.version === "latest";
  const release = repo && (needsApi || hasApi())
    ? await findRelease(repo, former?.tag ? [former.tag] : candidateTags(binary))
    : undefined;
  const entry: LockedBinary = {
    source: sourceOf(binary),
    requested: binary.version,
    version: release ? versionOf(binary, release.tag) : binary.version,
    tag: release?.tag,
    platforms: {},
  };
  for (const key of keys) {
    try {
      const platform = platformOf(key);
      const asset: Asset = kept.get(key) ??
        (release
          ? assetAtTag(binary, platform, release.tag, release)
          : repo
          ? await findAsset(binary, platform)
          : assetAtUrl(binary, platform));
      entry.tag ??= asset.tag;
      const sha256 = asset.sha256 ?? await publishedChecksum(binary, asset) ??
        await downloadAsset(binary, asset, scratchFile, onProgress);
      entry.platforms[key] = { asset: asset.name, sha256 };
    } catch (error) {
      // A platform that the manifest lists must exist; any other may lack a build.
      const isAbsent = error instanceof NoBuild || isNotFound(error);
      if (binary.platforms || !isAbsent) throw error;
    }
  }
  if (Object.keys(entry.platforms).length) return entry;
  throw new Failure("the release has no build for any platform", {
    hint: 'Check its "version" and "asset-pattern".',
  });
}
