import { listNames, lstat, realPath, stat } from "../system/disk.ts";
import { Failure, hasCode } from "../system/errors.ts";
import { isWithin, parentOf } from "../system/paths.ts";
import type { Folders } from "./folders.ts";
import type { Journal } from "./journal.ts";
import type { Change, Entry } from "./records.ts";
import { replaceOnDisk, type Supply } from "./replace.ts";
import { ABSENT, inspect, sameShape, type Saved } from "./shape.ts";
import type { Store } from "./store.ts";

export interface WriteOptions extends Supply {
  /** The path's record from now on; without one the path is not managed. */
  entry?: Entry;
  /** Takes `entry` as it is, instead of carrying the displaced original over. */
  restoring?: boolean;
  /** What is there can be made again, so it needs no lasting backup. */
  disposable?: boolean;
  /** The plan saw nothing there. */
  seenAbsent?: boolean;
  /** The path is a source in the repository, changed at the user's request. */
  intoRepository?: boolean;
}

export interface Backup {
  path: string;
  backup: string;
}

const PRIVATE_FOLDER = /\/\.(ssh|gnupg)(\/|$)/;

/**
 * The one way to change a file. It looks at the path itself, whatever the plan saw, announces
 * the change in the journal, and backs up anything that is not our own work.
 */
export class Writer {
  /** Whether a file of the repository is about to get a link or copy of its own. */
  isDeployed: (source: string) => boolean = () => false;
  readonly #backups: Backup[] = [];

  constructor(
    private readonly store: Store,
    readonly journal: Journal,
    private readonly folders: Folders,
  ) {}

  /** The backups made since the last call. */
  takeBackups(): Backup[] {
    return this.#backups.splice(0);
  }

  /** Gives a path a shape. */
  async put(path: string, after: Saved, options: WriteOptions = {}): Promise<void> {
    const parent = parentOf(path);
    if (options.intoRepository) Deno.mkdirSync(parent, { recursive: true });
    else if (!this.folders.isReal(parent)) await this.makeFolder(parent);
    if (options.seenAbsent && (after.kind === "link" || after.kind === "dir")) {
      // Skipping the look is safe here: making either fails if anything is in its way.
      try {
        return this.#change(path, ABSENT, after, options);
      } catch (error) {
        if (!hasCode(error, "EEXIST")) throw error;
        // Another program has just made the folder, which serves as well.
        if (after.kind === "dir" && this.folders.isReal(path)) return;
      }
    }
    if (isWithin(this.store.vault.pathOf(""), path) || this.folders.holdsSources(path)) {
      throw new Failure(
        `${path} holds the repository or the state folder, so it is never replaced`,
        {
          hint: "Deploy the files inside it one by one instead.",
        },
      );
    }
    const before: Saved = await inspect(path);
    const entry = this.store.state.entries.get(path);
    const needsNoBackup = before.kind === "absent" || options.disposable ||
      (entry && sameShape(entry, before));
    const backup = needsNoBackup ? undefined : this.store.vault.reserve(this.journal.number, path);
    return this.#change(path, backup ? { ...before, backup } : before, after, options);
  }

  #change(path: string, before: Saved, after: Saved, options: WriteOptions): void {
    const { store, journal } = this;
    const was = store.state.entries.get(path);
    const original = was ? was.original : before.kind === "absent" ? undefined : before;
    const now = options.entry && original && !options.restoring
      ? { ...options.entry, original }
      : options.entry;
    const change: Change = { path, before, after, was, now, inRepository: options.intoRepository };
    journal.announce(
      change,
      before.kind !== "absent" && (before.kind !== "link" || !was || before.backup !== undefined),
    );
    try {
      replaceOnDisk(change, options, store.vault);
    } catch (error) {
      // If even putting it back failed, the record must show where the original went.
      if (before.kind !== "absent" && !lstat(path)) store.setEntry(path, now);
      else journal.abort();
      throw error;
    } finally {
      this.folders.lookAgain(path);
    }
    store.setEntry(path, now);
    // That a source changes is the point of `add`; `history` still lists its backup.
    if (before.backup && !options.intoRepository) {
      this.#backups.push({ path, backup: store.vault.pathOf(before.backup) });
    }
  }

  /** Makes a real folder at a path, and at each one above it. */
  async makeFolder(folder: string): Promise<void> {
    // The parent first, as unfolding it changes what stands here.
    if (!this.folders.isReal(parentOf(folder))) await this.makeFolder(parentOf(folder));
    const standing = this.folders.standing(folder);
    if (standing === "usable" || standing === "fresh") return;
    const folded = standing === "folded";
    const source = folded && stat(folder)?.isDirectory ? realPath(folder) : undefined;
    const shape = {
      kind: "dir",
      mode: PRIVATE_FOLDER.test(folder) ? 0o700 : 0o755 & ~Deno.umask(),
    } as const;
    await this.put(folder, shape, {
      entry: { ...shape, owner: "folder" },
      disposable: folded,
      seenAbsent: !folded,
    });
    this.folders.made(folder);
    if (source) await this.#bridge(folder, source);
  }

  /** Links what a folded folder showed and no config deploys, so that nothing drops from view. */
  async #bridge(folder: string, source: string): Promise<void> {
    for (const name of listNames(source)) {
      const link = { kind: "link", to: `${source}/${name}` } as const;
      if (!this.isDeployed(link.to)) {
        await this.put(`${folder}/${name}`, link, { entry: { ...link, owner: "bridge" } });
      }
    }
    this.folders.lookAgain();
  }
}
