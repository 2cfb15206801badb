import type { Config } from "../files/configs.ts";
import type { Contents } from "../files/contents.ts";
import type { Gap } from "../files/gaps.ts";
import type { Target, Targets } from "../files/targets.ts";
import type { Binary } from "../manifest/binaries.ts";
import type { Environment } from "../manifest/environment.ts";
import type { Manifest } from "../manifest/manifest.ts";
import type { PackageEntry } from "../manifest/packages.ts";
import type { Variables } from "../manifest/variables.ts";
import type { LockFile } from "../releases/lock_file.ts";
import type { Folders } from "../state/folders.ts";
import type { Forecast } from "../state/forecast.ts";
import type { Store } from "../state/store.ts";
import type { Machine } from "../system/machine.ts";
import { isWithin } from "../system/paths.ts";
import type { Holds } from "./holds.ts";

export interface Repo {
  path: string;
  /** As it is written. Its variables expand when it is needed, as that may take a secret's command. */
  url: string;
  ref?: string;
  config: string;
}

/** All that one environment asks of the machine. */
export interface Resolved {
  manifest: Manifest;
  environment: Environment;
  variables: Variables;
  /** Each after those it depends on. */
  configs: Config[];
  /** The environment's and its configs'. */
  packages: PackageEntry[];
  binaries: Binary[];
  lock: LockFile;
  repos: Repo[];
  targets: Targets;
  contents: Contents;
  /** For `apply CONFIG...`: the configs that the run keeps to. */
  selection?: Set<string>;
  /** For `diff PATH...`: the files and folders that the run keeps to. */
  paths?: string[];
  gaps: Gap[];
}

/** What the user chose for one file. */
export type Decision = "take" | "keep" | "adopt";

export interface RunOptions {
  readOnly: boolean;
  force?: boolean;
  locked?: boolean;
  /** Moves cloned repositories on, as `update` asks. */
  pull?: boolean;
  decisions?: Map<string, Decision>;
}

/** One run's view of the machine and the state. It needs no manifest. */
export interface Session {
  machine: Machine;
  store: Store;
  folders: Folders;
  options: RunOptions;
  /** In a read-only run, what the steps so far would have done to the disk. */
  forecast?: Forecast;
  /** Subjects that have changed in this run, or would in a real one. */
  changed: Set<string>;
  /** Subjects whose step failed, or was skipped for a failure. */
  failed: Set<string>;
  /** Subjects that a trial left out. */
  skipped: Set<string>;
  /** Adds to what is shown at the end. */
  note(text: string): void;
}

export type Context = Session & Resolved & {
  holds: Holds;
  /** The targets that a later step of the run may give another result. */
  unsettled: Set<Target>;
};

export const coversPath = ({ paths }: Resolved, path: string): boolean =>
  !paths || paths.some((scope) => isWithin(path, scope));

/** Whether a run covers a config, or with no name, what belongs to none. */
export const covers = ({ selection }: Resolved, config?: string): boolean =>
  !selection || selection.has(config ?? "");
