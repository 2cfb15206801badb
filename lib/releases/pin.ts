import type { Binary } from "../manifest/binaries.ts";
import { Failure } from "../system/errors.ts";
import { type Platform, platformOf, PLATFORMS } from "../system/platform.ts";
import { type Asset, assetsAtTag, digestOf, findAssets } from "./asset.ts";
import { NoBuild } from "./choose_asset.ts";
import { fetchVerified, type OnProgress } from "./fetch_asset.ts";
import { findRelease, hasApi, isNotFound } from "./github.ts";
import { usualHost } from "./host.ts";
import {
  currentEntry,
  type LockedBinary,
  type LockFile,
  pinnedAsset,
  sourceOf,
} from "./lock_file.ts";
import { releaseOf } from "./release.ts";
import { versionOf } from "./tags.ts";
import { firstFit, lookInto, Unfit } from "./try_assets.ts";

type Pin = { asset: string; sha256: string };

/** Pins the first asset that suits a platform's usual machine, with the hash that it really has. */
async function pinAsset(
  binary: Binary,
  assets: Asset[],
  platform: Platform,
  scratchFile: string,
  onProgress: OnProgress,
): Promise<Pin> {
  let needsLoader: Pin | undefined;
  try {
    return await firstFit(assets, platform, async (asset) => {
      // GitHub hashes the bytes that it holds. Anyone else's word is checked by a download.
      const digest = digestOf(asset);
      if (digest && !asset.doubt && digest === (asset.sha256 ?? digest)) {
        return { asset: asset.name, sha256: digest };
      }
      const { sha256 } = await fetchVerified(binary, asset, scratchFile, onProgress);
      const pin = { asset: asset.name, sha256 };
      try {
        if (asset.doubt) await lookInto(usualHost(platform), binary, asset, scratchFile);
      } catch (error) {
        if (error instanceof Unfit && error.obstacle?.isLoader) needsLoader ??= pin;
        throw error;
      }
      return pin;
    });
  } catch (error) {
    // With no better build, this one serves the machines that have its loader.
    if (needsLoader && error instanceof NoBuild) return needsLoader;
    throw error;
  }
}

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
    ? await (former?.tag ? findRelease(repo, [former.tag]) : releaseOf(binary))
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
      const held = kept.get(key);
      const assets = held
        ? [{ ...held, isLocked: false }]
        : release
        ? assetsAtTag(binary, platform, release.tag, release)
        : await findAssets(binary, platform);
      entry.tag ??= assets[0].tag;
      const pin = former?.platforms[key];
      entry.platforms[key] = pin && pin.sha256 === held?.sha256
        ? pin
        : await pinAsset(binary, assets, platform, scratchFile, onProgress);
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
