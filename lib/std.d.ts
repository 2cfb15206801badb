// The npm build of the standard library has no types; these cover what we import.
// Each function keeps all of its parameters, used or not. With one left out, `.map(basename)`
// would pass the type check, and then throw on the index that it gets as a suffix.

declare module "@std/path" {
  export function basename(path: string | URL, suffix?: string): string;
  export function dirname(path: string | URL): string;
  export function fromFileUrl(url: string | URL): string;
  export function globToRegExp(
    glob: string,
    options?: { extended?: boolean; globstar?: boolean; caseInsensitive?: boolean },
  ): RegExp;
  export function isAbsolute(path: string): boolean;
  export function isGlob(text: string): boolean;
  export function join(first?: string | URL, ...rest: string[]): string;
  export function normalize(path: string | URL): string;
  export function relative(from: string, to: string): string;
  export function resolve(...parts: string[]): string;
  export function toFileUrl(path: string): URL;
}

declare module "@std/fs/expand-glob" {
  export interface ExpandGlobOptions {
    canonicalize?: boolean;
    caseInsensitive?: boolean;
    exclude?: string[];
    extended?: boolean;
    followSymlinks?: boolean;
    globstar?: boolean;
    includeDirs?: boolean;
    root?: string;
  }

  export type WalkEntry = Deno.DirEntry & { path: string };

  export function expandGlobSync(
    glob: string | URL,
    options?: ExpandGlobOptions,
  ): IterableIterator<WalkEntry>;
}

declare module "@std/yaml" {
  export type SchemaType = "core" | "default" | "extended" | "failsafe" | "json";
  type LetterCase = "camelcase" | "lowercase" | "uppercase";
  type NumberBase = "binary" | "decimal" | "hexadecimal" | "octal";

  export interface ParseOptions {
    allowDuplicateKeys?: boolean;
    onWarning?(warning: Error): void;
    schema?: SchemaType;
  }

  export interface StringifyOptions {
    arrayIndent?: boolean;
    compatMode?: boolean;
    condenseFlow?: boolean;
    flowLevel?: number;
    indent?: number;
    lineWidth?: number;
    schema?: SchemaType;
    skipInvalid?: boolean;
    sortKeys?: boolean | ((a: string, b: string) => number);
    styles?: Record<string, LetterCase | NumberBase>;
    useAnchors?: boolean;
  }

  export function parse(text: string, options?: ParseOptions): unknown;
  export function stringify(value: unknown, options?: StringifyOptions): string;
}

declare module "@std/cli/parse-args" {
  type Names = string | readonly string[];

  export interface ParseOptions {
    "--"?: boolean;
    alias?: Record<string, Names | undefined>;
    boolean?: boolean | Names;
    collect?: Names;
    default?: Record<string, unknown>;
    negatable?: Names;
    stopEarly?: boolean;
    string?: Names;
    unknown?: (arg: string, key?: string, value?: unknown) => unknown;
  }

  /** The library infers each flag's type from the options. Here the caller narrows it. */
  export interface Args {
    /** A word that looks like a number is one, unless `string` names "_". */
    _: (string | number)[];
    "--"?: string[];
    [flag: string]: unknown;
  }

  export function parseArgs(args: readonly string[], options?: ParseOptions): Args;
}

declare module "@std/text/levenshtein-distance" {
  export function levenshteinDistance(a: string, b: string): number;
}

declare module "@std/crypto/timing-safe-equal" {
  type Bytes = ArrayBufferView | ArrayBufferLike | DataView;
  export function timingSafeEqual(a: Bytes, b: Bytes): boolean;
}
