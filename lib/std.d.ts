// The npm build of the standard library has no types; these cover what we import.

declare module "@std/path" {
  export function basename(path: string): string;
  export function dirname(path: string): string;
  export function fromFileUrl(url: string | URL): string;
  export function isAbsolute(path: string): boolean;
  export function isGlob(text: string): boolean;
  export function join(...parts: string[]): string;
  export function normalize(path: string): string;
  export function relative(from: string, to: string): string;
  export function resolve(...parts: string[]): string;
  export function toFileUrl(path: string): URL;
}

declare module "@std/fs/expand-glob" {
  export function expandGlobSync(
    glob: string,
    options: { root: string; includeDirs: boolean; followSymlinks?: boolean; exclude?: string[] },
  ): Iterable<{ path: string }>;
}

declare module "@std/yaml" {
  export function parse(text: string, options: { schema: "failsafe" | "core" }): unknown;
  export function stringify(value: unknown, options?: { lineWidth?: number }): string;
}

declare module "@std/cli/parse-args" {
  export function parseArgs(args: string[], options: {
    boolean: string[];
    string: string[];
    collect: string[];
    alias: Record<string, string>;
    unknown(arg: string, key?: string): boolean;
  }): { _: string[] } & Record<string, string | boolean | string[] | undefined>;
}

declare module "@std/text/levenshtein-distance" {
  export function levenshteinDistance(a: string, b: string): number;
}
