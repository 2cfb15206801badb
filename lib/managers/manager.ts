import type { SystemManager } from "../manifest/kinds.ts";
import type { Machine } from "../system/machine.ts";

export interface Request {
  name: string;
  version?: string;
}

export interface Bootstrap {
  /** Completes "install this manager …". */
  how: string;
  run(): Promise<void>;
}

/** Where an installed request stands. */
export interface Placing {
  /** Absent where the manager tells none. */
  version?: string;
  /** The version, series, range or tag that the request keeps it to. */
  stated?: string;
  /** Why it cannot be upgraded, and what would move it. */
  stays?: string;
}

export const FROM_SOURCE = "it comes from a URL or a path; change that in the manifest to move it";

/** A provider's own versions say nothing of those that it provides. */
export const providedBy = (provider: string): string =>
  `${provider} provides this version; name that package in the manifest to upgrade it`;

/** One package manager: a query and an install. `Batch` does the rest. */
export interface Manager {
  name: string;
  isPresent(): boolean | Promise<boolean>;
  bootstrap?: Bootstrap;
  /** What to do when it is missing and has no bootstrap. */
  whenAbsent?: string;
  /** A folder in the home that an install writes in, so it must be no link into the repository. */
  writesIn?: string;
  /** The names that it takes as names, and not as options, patterns or removals. */
  validName: RegExp;
  /** A sentence on how to write them, if that is not plain. */
  forms?: string;
  /** A version may be a range, such as `^2` or `>=24,<25`. */
  takesRanges?: boolean;
  /** It would install a file or URL, which its query could not find again, so those are refused. */
  onlyRepositories?: boolean;
  /** Which of these are not installed, from one query. */
  missing<T extends Request>(requests: T[]): Promise<T[]>;
  install(requests: Request[]): Promise<void>;
  /** Updates its lists after an install has failed, and says whether another try is worth it. */
  refresh?(): Promise<boolean>;
  /** The packages that a failed install's output holds responsible. Else its errors are searched. */
  culprits?(output: string): string[];

  /** Where each of these installed requests stands, in their order. */
  placings(requests: Request[]): Promise<Placing[]>;
  /** Comes before an upgrade, and throws if the lists may be stale. */
  updateLists?(): Promise<void>;
  /** Moves installed requests on, within their versions. The `held` must not be taken along. */
  upgrade?(requests: Request[], held: Request[]): Promise<void>;
  /** It can upgrade only the whole system. */
  upgradesAll?: boolean;
}

/** What a manager may use. */
export interface Host {
  machine: Machine;
  /** The repository, where relative paths start. */
  dir: string;
  /** The manager for ordinary packages. */
  system: string;
  makeTempDir(): string;

  /** A bootstrap through the system's manager, or the one named, if `names` has packages for it. */
  fromPackages(
    names: Partial<Record<SystemManager, string[]>>,
    manager?: string,
  ): Bootstrap | undefined;
}

/** A version as the series that it names: `v1.7.x` and `1.7*` are `1.7`. */
export const seriesOf = (version: string): string => version.replace(/^v(?=\d)|\.?[*x]$/g, "");

/** Whether an installed version is the wanted one, or one in its series: 18 takes 18.20.4. */
export function satisfies(installed: string | undefined, wanted: string | undefined): boolean {
  const prefix = seriesOf(wanted ?? "");
  if (installed === undefined || !prefix) return installed !== undefined;
  // An epoch counts only when it is asked for, and a version that has none has 0.
  const bare = installed.replace(/^\d+:|^v/, "");
  const forms = /^\d+:/.test(installed) ? [installed, bare] : [installed, bare, `0:${bare}`];
  return forms.some((version) =>
    version.startsWith(prefix) && !/^[\d:]/.test(version.slice(prefix.length))
  );
}

/** Splits a version off a name, as in `node@18` or `jq=1.6`. */
export function splitVersion({ name, version }: Request, separator: string): Request {
  const at = name.indexOf(separator, 1);
  return at < 0
    ? { name, version }
    : { name: name.slice(0, at), version: name.slice(at + separator.length) };
}

export function joinVersion({ name, version }: Request, separator: string): string {
  return version ? name + separator + version : name;
}

/** Tags and ranges are the manager's to judge; any installed version counts for them. */
export const onlyExact = (version: string | undefined): string | undefined =>
  version?.match(/^v?\d[\w.+-]*$/)?.[0];

export const isPath = (name: string): boolean => /^\.{0,2}\//.test(name);

export const rows = (text: string, separator: string | RegExp = /\s+/): string[][] =>
  text.split("\n").filter((line) => line.trim()).map((line) => line.split(separator));
