import type { Binary } from "../manifest/binaries.ts";
import { Failure } from "../system/errors.ts";
import { download, fetchText, type Request } from "../system/http.ts";
import type { Asset } from "./asset.ts";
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

const CHECKSUM_LIST = /(check|sha(256)?)sums?(\.txt|\.sha256)?$/i;
const WEB_PAGE = /^\s*(<!doctype html|<html|<head|<body)/i;

export type OnProgress = (received: number, total: number) => void;

/** The SHA-256 that the release publishes for an asset: the API's digest, else a checksum file's. */
export async function publishedChecksum(
  { repo }: Binary,
  { name, release }: Asset,
): Promise<string | undefined> {
  if (!repo || !release) return undefined;
  const digest = release.assets.find((each) => each.name === name)?.digest?.match(
    /^sha256:([0-9a-f]{64})$/i,
  )?.[1];
  if (digest) return digest.toLowerCase();
  const own = release.assets.filter((each) =>
    [".sha256", ".sha256sum", ".sha256.txt"].some((ending) => each.name === name + ending)
  );
  const lists = release.assets.filter((each) =>
    CHECKSUM_LIST.test(each.name) && !/\.(gz|xz|zip)\.sha/i.test(each.name)
  );
  for (const file of new Set([...own, ...lists.slice(0, 4)])) {
    const request = token()
      ? privateDownload(repo, file)
      : { url: downloadUrl(repo, release.tag, file.name) };
    const text = await fetchText(request).catch((error) =>
      isNotFound(error) ? "" : Promise.reject(explained(error))
    );
    const line = text.split("\n").find((each) =>
      own.includes(file) || each.trim().split(/[\s*/()]+/).includes(name)
    );
    const hash = line?.match(/\b[0-9a-f]{64}\b/i)?.[0];
    if (hash) return hash.toLowerCase();
  }
}

const isWebPage = (path: string) => WEB_PAGE.test(new TextDecoder().decode(readAt(path, 0, 512)));

/** Downloads an asset, through the API if it is private. Returns its SHA-256. */
export async function downloadAsset(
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
  const expected = asset.sha256 ?? await publishedChecksum(binary, asset);
  const sha256 = await downloadAsset(binary, asset, path, onProgress);
  if (expected && expected !== sha256) {
    throw new Failure(
      `The checksum of ${asset.name} is wrong: expected SHA-256 ${expected}, got ${sha256}`,
      {
        hint:
          "Nothing was installed. If the release was replaced on purpose, renew the pin with `dotfiles lock --update`.",
      },
    );
  }
  return { sha256, verified: expected !== undefined };
}
