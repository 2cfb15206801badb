import { basename } from "@std/path";
import { type Binary, PLACEHOLDER } from "../manifest/binaries.ts";
import { fetchText } from "../system/http.ts";
import type { Platform } from "../system/platform.ts";
import { chooseAsset, NoBuild } from "./choose_asset.ts";
import { downloadUrl, findRelease, hasApi, isNotFound, type Release, token } from "./github.ts";

/** One platform's file of one release. */
export interface Asset {
  version: string;
  tag?: string;
  name: string;
  url: string;
  sha256?: string;
  /** The API's listing, when it was asked. */
  release?: Release;
}

export const fill = (pattern: string, values: Record<string, string | undefined>): string =>
  pattern.replace(
    PLACEHOLDER,
    (whole, name) => Object.hasOwn(values, name) ? values[name] ?? whole : whole,
  );

/** What a binary calls this platform. */
export function platformValues(
  binary: Binary,
  platform: Platform,
): { os: string; arch: string; sha256?: string } {
  const entry = binary.platforms ? binary.platforms.get(platform.key) : {};
  if (entry) {
    return { os: entry.os ?? platform.os, arch: entry.arch ?? platform.arch, sha256: entry.sha256 };
  }
  throw new NoBuild(
    `its platform-map has no ${platform.key}, only ${
      [...binary.platforms?.keys() ?? []].join(", ") || "an empty list"
    }`,
    {
      hint:
        `Add ${platform.key} to binaries.${binary.name}.platform-map, or leave it out of this environment.`,
    },
  );
}

/** The tags that a version may have, the likeliest first. None means the latest release. */
export function candidateTags({ version, tag, repo }: Binary): string[] {
  if (version === "latest") return [];
  if (tag) return [fill(tag, { version })];
  return /^v\d/.test(version)
    ? [version]
    : [`v${version}`, version, `${basename(repo ?? "")}-${version}`];
}

export function versionOf(binary: Binary, tag: string): string {
  if (binary.version !== "latest") return binary.version;
  const [prefix, suffix] = binary.tag?.split(/\{\{\s*version\s*\}\}/) ?? [];
  if (suffix !== undefined && tag.startsWith(prefix) && tag.endsWith(suffix)) {
    return tag.slice(prefix.length, tag.length - suffix.length);
  }
  return tag.match(/(?:^|[-_/@])v?(\d.*)$/)?.[1] ?? tag;
}

/** The asset of a binary whose source is a URL pattern. */
export function assetAtUrl(binary: Binary, platform: Platform): Asset {
  const { version, assetPattern } = binary;
  const values = { ...platformValues(binary, platform), version };
  const url = fill(
    assetPattern ? `${binary.url?.replace(/\/$/, "")}/${assetPattern}` : binary.url ?? "",
    values,
  );
  return { version, url, name: basename(URL.parse(url)?.pathname ?? url), sha256: values.sha256 };
}

/** The asset under a known tag. Without `asset-pattern` it is chosen from `release`. */
export function assetAtTag(
  binary: Binary,
  platform: Platform,
  tag: string,
  release?: Release,
): Asset {
  const repo = binary.repo ?? "";
  const version = versionOf(binary, tag);
  const values = { ...platformValues(binary, platform), version, tag };
  const names = [binary.name, basename(repo), ...binary.bin.map((path) => basename(path))];
  const name = binary.assetPattern
    ? fill(binary.assetPattern, values)
    : chooseAsset(release?.assets.map((each) => each.name) ?? [], { names, version }, platform);
  return { version, tag, name, url: downloadUrl(repo, tag, name), sha256: values.sha256, release };
}

/** Finds the asset for a platform. It asks the API only for `latest`, or to choose without a pattern. */
export async function findAsset(binary: Binary, platform: Platform): Promise<Asset> {
  if (!binary.repo) return assetAtUrl(binary, platform);
  const tags = candidateTags(binary);
  if (!binary.assetPattern || !tags.length) {
    const release = await findRelease(binary.repo, tags);
    return assetAtTag(binary, platform, release.tag, release);
  }
  const candidates = tags.slice(0, 2).map((tag) => assetAtTag(binary, platform, tag));
  if (candidates.length === 1) return candidates[0];
  for (const asset of candidates) {
    // Any answer but a 404 is left for the download to explain.
    if (
      await fetchText({ url: asset.url, method: "HEAD" }).then(
        () => true,
        (error) => !isNotFound(error),
      )
    ) return asset;
  }
  const notFound = new NoBuild(
    `Cannot fetch ${candidates[0].url}: HTTP 404, and the same under the tag ${tags[1]}`,
    {
      hint:
        `Check the version and asset-pattern of binaries.${binary.name}. A private repository needs GITHUB_TOKEN.`,
    },
  );
  if (!token() || !hasApi()) throw notFound;
  const release = await findRelease(binary.repo, tags).catch(() => Promise.reject(notFound));
  return assetAtTag(binary, platform, release.tag, release);
}
