import { stringify } from "@std/yaml";
import { Place, type Problems } from "../manifest/problems.ts";
import { parseYaml } from "../manifest/read_yaml.ts";
import { key, matching, namedBy, section, text, validate } from "../manifest/shapes.ts";
import type * as v from "valibot";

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
  downloads: key(
    namedBy(matching(/^[0-9a-f]{64}$/, "a SHA-256 of 64 hex digits")),
    "Checksums by URL.",
  ),
});

export type LockedBinary = v.InferOutput<typeof lockedBinary>;
export type LockFile = Map<string, LockedBinary>;

export interface Pins {
  lock: LockFile;
  downloadPins: Map<string, string>;
}

const present = <T>(section: Record<string, T | null> | null | undefined): [string, T][] =>
  Object.entries(section ?? {}).flatMap(([name, entry]): [string, T][] =>
    entry ? [[name, entry]] : []
  );

export async function checkLock(
  place: Place,
  problems: Problems,
): Promise<[[string, LockedBinary][], [string, string][]]> {
  const data = await parseYaml(place.documents[0]);
  if (!data) return [[], []];
  const { binaries, downloads } = validate(lockSchema, data, place, problems, { version: "1" });
  return [present(binaries), present(downloads)];
}

export function lockFileText({ lock, downloadPins }: Pins): string {
  const downloads = downloadPins.size ? Object.fromEntries([...downloadPins].sort()) : undefined;
  const binaries = Object.fromEntries([...lock].sort(([a], [b]) => a < b ? -1 : 1));
  return `# Written by \`dotfiles lock\`. Commit it, and renew it with \`dotfiles lock --update\`.\n` +
    stringify(JSON.parse(JSON.stringify({ version: 1, binaries, downloads })), { lineWidth: -1 });
}
