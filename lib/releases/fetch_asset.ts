import type { Binary } from "../manifest/binaries.ts";
import { Failure } from "../system/errors.ts";
import { download, fetchText, type Request } from "../system/http.ts";
import { type Asset, digestOf } from "./asset.ts";
import { checksumFiles, hashesIn } from "./checksums.ts";
import { NoBuild } from "./choose_asset.ts";
import {
  downloadUrl,
  explained,
  findRelease,
  hasApi,
  isNotFound,
  privateDownload,
  token,
} from "./github.ts";
import { readAt } from "./streams.ts";

const WEB_PAGE = /^\s*(<!doctype html|<html|<head|<body)/i;

export type OnProgress = (received: number, total: number) => void;

/** The hashes of which an asset's SHA-256 must be one, and who says so. */
interface Expectation {
  hashes: string[];
  source: string;
}

/** What the release publishes for an asset: the API's digest, else a checksum file's hashes. */
async function published({ repo }: Binary, asset: Asset): Promise<Expectation | undefined> {
  const { name, release } = asset;
  if (!repo || !release) return undefined;
  const digest = digestOf(asset);
  if (digest) return { hashes: [digest], source: "GitHub's digest" };
  for (const { file, scope } of checksumFiles(release.assets, name)) {
    const request = token()
      ? privateDownload(repo, file)
      : { url: downloadUrl(repo, release.tag, file.name) };
    const text = await fetchText(request).catch((error) =>
      isNotFound(error) ? "" : Promise.reject(explained(error))
    );
    const hashes = hashesIn(text, name, scope);
    if (hashes.length) return { hashes, source: file.name };
  }
}

function wrongChecksum(asset: Asset, { hashes, source }: Expectation, actual: string): Failure {
  const expected = hashes.length > 1 ? `one of ${hashes.length} hashes` : `SHA-256 ${hashes[0]}`;
  const remedy = asset.isLocked
    ? "If the release was replaced on purpose, renew the pin with `dotfiles lock --update`."
    : 'If you trust this download, give its hash as "sha256" in the platform-map.';
  return new Failure(
    `The checksum of ${asset.name} is wrong: expected ${expected} from ${source}, got ${actual}`,
    { hint: `Nothing was installed. ${remedy}` },
  );
}

const isWebPage = (path: string) => WEB_PAGE.test(new TextDecoder().decode(readAt(path, 0, 512)));

/** Downloads an asset, through the API if it is private. Returns its SHA-256. */
async function downloadAsset(
  { repo }: Binary,
  asset: Asset,
  path: string,
  onProgress: OnProgress,
): Promise<string> {
  const attempt = async (request: Request) => {
    const hash = await download(request, path, onProgress);
    return isWebPage(path) ? undefined : hash;
  };
  const mayBePrivate = repo && asset.tag && token() && hasApi();
  try {
    let hash = await attempt({ url: asset.url }).catch((error) =>
      mayBePrivate && isNotFound(error) ? undefined : Promise.reject(error)
    );
    if (!hash && mayBePrivate) {
      const listed = (asset.release ?? await findRelease(repo, [asset.tag ?? ""])).assets.find((
        { name },
      ) => name === asset.name);
      if (!listed) {
        throw new NoBuild(
          `The release ${asset.tag} of ${repo} has no asset ${asset.name} (HTTP 404)`,
          { hint: "Check the asset-pattern." },
        );
      }
      hash = await attempt(privateDownload(repo, listed));
    }
    if (hash) return hash;
  } catch (error) {
    throw explained(error);
  }
  throw new Failure(`${asset.url} answered with an HTML page, not the asset`, {
    hint: "A proxy or login page may be in the way. A private repository needs GITHUB_TOKEN.",
  });
}

/** Downloads an asset and checks it against the pinned or published checksum. */
export async function fetchVerified(
  binary: Binary,
  asset: Asset,
  path: string,
  onProgress: OnProgress,
): Promise<{ sha256: string; verified: boolean }> {
  if (!asset.sha256 && !asset.release && binary.repo && asset.tag && hasApi()) {
    // A pattern works without the API, so its listing is welcome but not required.
    asset = {
      ...asset,
      release: await findRelease(binary.repo, [asset.tag]).catch(() => undefined),
    };
  }
  const expected = asset.sha256
    ? { hashes: [asset.sha256], source: asset.isLocked ? "its pin" : "the manifest" }
    : await published(binary, asset);
  const sha256 = await downloadAsset(binary, asset, path, onProgress);
  if (expected && !expected.hashes.includes(sha256)) throw wrongChecksum(asset, expected, sha256);
  return { sha256, verified: expected !== undefined };
}
