import { basename, dirname } from "@std/path";
import type { Binary } from "../manifest/binaries.ts";
import { listNames, lstat, modeOf, stat } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import { readAt, startsWith } from "./streams.ts";

const MAGIC = ["#!", "\x7fELF", "\xcf\xfa\xed\xfe", "\xca\xfe\xba\xbe"];
const NOT_OFFERED = /\.(so(\.\d+)*|dylib)$|^(un)?install|^\./;
const PLATFORM_SUFFIX =
  /[-_.](v?\d[\d.]*[-_])?(linux|darwin|macos|x86_64|amd64|arm64|aarch64)\b.*$|_(linux|darwin|macos)_.*$/i;

export const isProgram = (head: Uint8Array): boolean =>
  MAGIC.some((magic) => startsWith(head, magic));

function filesIn(root: string, prefix = ""): string[] {
  return listNames(`${root}/${prefix}`).flatMap((name) => {
    const path = `${root}/${prefix}${name}`;
    return lstat(path)?.isDirectory
      ? filesIn(root, `${prefix}${name}/`)
      : stat(path)?.isFile
      ? [prefix + name]
      : [];
  });
}

const depth = (file: string) => file.split("/").length;

/** What an archive offers: the programs in its `bin`, or else those nearest its top. */
function offered(root: string, files: string[]): string[] {
  const candidates = files.filter((file) =>
    !NOT_OFFERED.test(basename(file)) && isProgram(readAt(`${root}/${file}`, 0, 4))
  );
  // A zip made on Windows has no run bits at all.
  const marked = candidates.filter((file) => modeOf(Deno.statSync(`${root}/${file}`)) & 0o100);
  const programs = marked.length ? marked : candidates;
  const nearest =
    programs.find((file) =>
      basename(dirname(file)) === "bin" && depth(file) <= depth(programs[0]) + 1
    ) ?? programs[0];
  return programs.filter((file) => dirname(file) === dirname(nearest));
}

/** The programs to link, by name, each with its path in the unpacked release. They get their run bit. */
export function findPrograms(root: string, { name, bin }: Binary): Record<string, string> {
  const files = filesIn(root).sort((a, b) => depth(a) - depth(b));
  const programs = offered(root, files);
  const plainName = (file: string) => basename(file).replace(PLATFORM_SUFFIX, "") || name;
  const hint = `List the programs under binaries.${name}.bin, by name or by path in the archive.`;
  if (!bin.length && !programs.length) throw new Failure("The archive holds no program", { hint });

  const chosen = !bin.length
    ? programs.map((file) => [plainName(file), file])
    : bin.map((wanted) => {
      const file = [...programs, ...files].find((each) =>
        `/${each}`.endsWith(`/${wanted.replace(/^\.\//, "")}`)
      ) ?? programs.find((each) =>
        plainName(each) === wanted
      );
      if (file) return [basename(wanted), file];
      throw new Failure(
        `The archive has no "${wanted}"; it offers ${
          programs.map((path) => basename(path)).join(", ") || "no program"
        }`,
        { hint },
      );
    });
  for (const [, file] of chosen) Deno.chmodSync(`${root}/${file}`, 0o755);
  return Object.fromEntries(chosen);
}
