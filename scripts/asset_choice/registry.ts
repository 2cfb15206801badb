// Derives releases, and the right asset on each platform, from a copy of aquaproj/aqua-registry.
import { expandGlobSync } from "@std/fs/expand-glob";
import { basename, dirname } from "@std/path";
import { parse } from "yaml";
import { type PlatformKey, PLATFORMS } from "../../lib/system/platform.ts";
import { render, satisfies } from "./expressions.ts";

interface Definition {
  name?: string;
  type?: string;
  repo_owner?: string;
  repo_name?: string;
  asset?: string;
  format?: string;
  append_ext?: boolean;
  no_asset?: boolean;
  error_message?: string;
  rosetta2?: boolean;
  version_prefix?: string;
  version_constraint?: string | boolean;
  version_overrides?: Definition[];
  overrides?: Definition[];
  goos?: string;
  goarch?: string;
  envs?: string[];
  variants?: unknown;
  supported_envs?: string[];
  replacements?: Record<string, string>;
  checksum?: { asset?: string };
}

/** One tool in one release. */
export interface Sample {
  repo: string;
  tag: string;
  /** The last part of aqua's name for it, which stands for the binary's name in a manifest. */
  name: string;
  isNewest: boolean;
  /** The right assets: several where aqua has one for each C library. */
  answers: Map<PlatformKey, string[]>;
  /** The release's other assets. */
  others: string[];
}

const HAS_FORMAT = /\.(tar|t[gx]z|tbz2?|gz|xz|bz2|zst|zip|dmg|pkg|lz4|br|sz|rar|7z|jar|exe)$/;
const DECOY_TARGETS = ["freebsd/amd64", "linux/386", "linux/arm", "linux/s390x", "linux/riscv64"];
const DECOY_ENDINGS = [".sig", ".sha256", ".sbom.json"];

function definitionAt(base: Definition, tag: string): Definition {
  if (base.version_constraint === undefined) return base;
  const overridden = (base.version_overrides ?? []).map((each) => ({ ...base, ...each }));
  return [base, ...overridden].find(({ version_constraint, version_prefix = "" }) =>
    tag.startsWith(version_prefix) &&
    satisfies(String(version_constraint), tag, tag.slice(version_prefix.length))
  ) ?? base;
}

/** The assets for a target such as darwin/arm64, each with its checksum file. */
function assetsFor(tool: Definition, tag: string, target: string): string[][] {
  const [os, arch] = target.split("/");
  const isIn = (envs?: string[]) => envs?.some((env) => ["all", os, arch, target].includes(env));
  if (isIn(tool.supported_envs) === false) return [];
  const overrides = (tool.overrides ?? []).filter((each) =>
    (each.goos ?? os) === os && (each.goarch ?? arch) === arch && isIn(each.envs) !== false
  );
  const applying = overrides[0]?.variants ? overrides : [overrides[0] ?? {}];
  return applying.flatMap((override) => {
    const { type, asset, format = "", append_ext, checksum } = { ...tool, ...override };
    if (type !== "github_release" || !asset) return [];
    const words = { ...tool.replacements, ...override.replacements };
    const builtFor = tool.rosetta2 && os === "darwin" ? "amd64" : arch;
    const values = {
      Version: tag,
      SemVer: tag.slice(tool.version_prefix?.length),
      OS: words[os] ?? os,
      Arch: words[builtFor] ?? builtFor,
      Format: format,
    };
    let name = render(asset, values);
    if (!HAS_FORMAT.test(name)) {
      if (format && format !== "raw" && append_ext !== false) name += `.${format}`;
      else if (os === "windows") name += ".exe";
    }
    const more = { Asset: name, AssetWithoutExt: name.replace(/(\.tar)?\.\w+$/, "") };
    return [checksum?.asset ? [name, render(checksum.asset, { ...values, ...more })] : [name]];
  });
}

/** What aqua leaves out of a release: signatures, and the builds for other targets. */
function decoysFor(tool: Definition, tag: string, builds: string[]): string[] {
  const anywhere = { ...tool, supported_envs: undefined, overrides: undefined };
  const isTemplated = [".OS", ".Arch"].every((word) => tool.asset?.includes(word));
  const foreign = DECOY_TARGETS.flatMap((target) => assetsFor(anywhere, tag, target).flat());
  return [
    ...builds.flatMap((name) => DECOY_ENDINGS.map((ending) => name + ending)),
    // A template that spells out a processor would give names that no release has.
    ...isTemplated && !/amd64|x86_64/.test(tool.asset + tag) ? foreign : [],
  ];
}

function sampleOf(base: Definition, tag: string, isNewest: boolean): Sample | undefined {
  const tool = definitionAt(base, tag);
  if (tool.no_asset || tool.error_message) return undefined;
  const answers = new Map<PlatformKey, string[]>();
  const others = assetsFor(tool, tag, "windows/amd64").flat();
  for (const key of PLATFORMS) {
    const found = assetsFor(tool, tag, key.replace("macos", "darwin").replace("-", "/"));
    if (found.length) answers.set(key, found.map(([name]) => name));
    others.push(...found.flatMap(([, ...checksum]) => checksum));
  }
  if (!answers.size) return undefined;
  others.push(...decoysFor(tool, tag, [...answers.values()].flat()));
  const repo = `${tool.repo_owner}/${tool.repo_name}`;
  return { repo, tag, name: basename(base.name ?? repo), isNewest, answers, others };
}

/** Every release that a pkg.yaml names, and those whose definition could not be evaluated. */
export function readRegistry(folder: string): { samples: Sample[]; unread: string[] } {
  const read = (path: string) => parse(Deno.readTextFileSync(path), { uniqueKeys: false }).packages;
  const samples: Sample[] = [];
  const unread: string[] = [];
  for (const { path } of expandGlobSync("pkgs/**/pkg.yaml", { root: folder })) {
    const [base]: Definition[] = read(`${dirname(path)}/registry.yaml`);
    const listed: { name: string; version?: string }[] = read(path) ?? [];
    for (const [index, { name, version }] of listed.entries()) {
      try {
        const tag = String(version ?? name.slice(name.indexOf("@") + 1));
        const sample = sampleOf(base, tag, index === 0);
        if (sample) samples.push(sample);
      } catch (error) {
        unread.push(`${name}: ${error}`);
      }
    }
  }
  return { samples, unread };
}
