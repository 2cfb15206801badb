import { Failure } from "../system/errors.ts";
import type { Platform } from "../system/platform.ts";

/** The release has nothing for a platform. */
export class NoBuild extends Failure {}

const word = (pattern: string) => new RegExp(`(?<![a-z0-9])(?:${pattern})(?![a-z0-9])`, "g");

const SYSTEMS = { linux: word("linux(?:64)?"), macos: word("darwin|macos|macosx|osx|mac") };
const OTHER_SYSTEMS = word("android|windows|win(?:32|64)?|[a-z]*bsd|illumos|solaris|ios");
const ARCHITECTURES = {
  amd64: word("x86[_-]64|amd64|x64|linux64|64-?bit"),
  arm64: word("arm64|aarch64|armv8"),
};
const OTHER_ARCHITECTURES = word(
  "i?[3-6]86|x86|32-?bit|linux32|arm(?:v?[5-7]\\w*|hf|el|32)?|(?:ppc|powerpc|mips|riscv|loong|s390|sparc)\\w*",
);
/** Some projects publish each build a second time under its former name. */
const OLD_SPELLINGS = word("linux64|osx");
const UNIVERSAL = word("universal2?|all");
const NOISE = word("unknown|apple|pc|musl|gnu|glibc|static|v?\\d+");

/** In order of preference; a bare program comes last. */
const FORMATS = [".tar.gz", ".tgz", ".tar.xz", ".txz", ".zip", ".tar", ".gz", ".xz"];
const NOT_A_PROGRAM =
  /\.(deb|rpm|apk|pkg|dmg|msi|exe|appimage|snap|flatpak|whl|jar|vsix|zsync|bz2|tbz2?|zst|7z|sig|asc|pem|crt|cert|pub|minisig|bundle|sbom|spdx|jsonl?|ya?ml|txt|md|sh|(sha\d*|md5|b3)(sum)?)$|\.pkg\.tar/;

interface Candidate {
  name: string;
  /** Words that are neither platform, version nor the tool's name: they mark another product. */
  variant: string;
  rank: number;
}

function judge(
  name: string,
  ownNames: string[],
  version: string,
  { os, arch }: Platform,
): Candidate | undefined {
  const lower = name.toLowerCase();
  if (NOT_A_PROGRAM.test(lower)) return undefined;
  const format = FORMATS.findIndex((ending) => lower.endsWith(ending));
  let rest = format < 0 ? lower : lower.slice(0, -FORMATS[format].length);
  // The tool's own name may hold a platform word.
  const own = ownNames.find((each) =>
    rest.startsWith(each) && !/^[a-z]/.test(rest.slice(each.length))
  );
  rest = rest.slice(own?.length).replace(
    new RegExp(`(?<![a-z0-9])v?${RegExp.escape(version.toLowerCase())}(?![a-z0-9])`),
    "",
  );
  const has = (pattern: RegExp) => rest.search(pattern) >= 0;

  const otherArch = ARCHITECTURES[arch === "amd64" ? "arm64" : "amd64"];
  const isNative = has(ARCHITECTURES[arch]);
  if (
    !has(SYSTEMS[os]) || has(OTHER_SYSTEMS) ||
    (!isNative && (has(otherArch) || has(OTHER_ARCHITECTURES)))
  ) return undefined;
  const isUniversal = os === "macos" && has(UNIVERSAL);
  // A build that names no processor is for x86.
  if (!isNative && !isUniversal && arch === "arm64") return undefined;
  // A musl build is static, and runs whatever the machine's glibc.
  const libc = has(word("musl|static")) ? 0 : has(word("gnu|glibc")) ? 2 : 1;
  const variant = [ARCHITECTURES[arch], SYSTEMS[os], UNIVERSAL, NOISE].reduce(
    (text, pattern) => text.replace(pattern, ""),
    rest,
  ).match(/[a-z0-9]+/g)?.join("-") ?? "";
  return {
    name,
    variant,
    rank: (isNative ? 0 : isUniversal ? 100 : 200) + (has(OLD_SPELLINGS) ? 50 : 0) + libc * 10 +
      (format < 0 ? FORMATS.length : format),
  };
}

/** Picks a platform's asset from a release's list. When unsure it stops, with the candidates. */
export function chooseAsset(
  assets: string[],
  tool: { names: string[]; version: string },
  platform: Platform,
): string {
  const ownNames = tool.names.map((name) => name.toLowerCase()).sort((a, b) => b.length - a.length);
  const fitting = assets.flatMap((name) => judge(name, ownNames, tool.version, platform) ?? []);
  const plain = fitting.filter(({ variant }) => !variant);
  const [best, second] = (plain.length ? plain : fitting).sort((a, b) => a.rank - b.rank);
  const hint = 'Name the asset with "asset-pattern".';
  const listed = (names: string[]) => names.map((name) => `\n  ${name}`).join("");
  if (!best) {
    throw new NoBuild(
      `there is no build for ${platform.key} among the release's assets:${
        listed(assets) || " it has none"
      }`,
      { hint },
    );
  }
  if (
    best.rank === second?.rank ||
    (!plain.length && fitting.some(({ variant }) => variant !== best.variant))
  ) {
    throw new Failure(
      `more than one asset fits ${platform.key}:${listed(fitting.map(({ name }) => name))}`,
      { hint },
    );
  }
  return best.name;
}
