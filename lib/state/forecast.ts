import {
  countFiles,
  isExecutable,
  listNames,
  lstat,
  readLink,
  realLocation,
  stat,
} from "../system/disk.ts";
import { sha256OfTree } from "../system/hash.ts";
import { parentOf } from "../system/paths.ts";
import { type Backup, needsBackup, refuseToDisplace, refuseToWriteIn } from "./displacing.ts";
import type { Folders, Standing } from "./folders.ts";
import type { Entry } from "./records.ts";
import { inspect, isFolder, type Saved } from "./shape.ts";
import type { Store } from "./store.ts";

/** A change that a step is going to make. */
export interface Write {
  path: string;
  /** What will stand there, as far as the plan can know. */
  after?: Saved;
  /** `after` is something of the user's, which comes back. */
  restores?: boolean;
  /** The record that comes back with it. */
  entry?: Entry;
  /** What is there can be made again, so it needs no backup. */
  disposable?: boolean;
  inRepository?: boolean;
  /** A script makes it, not the writer. */
  byScript?: boolean;
}

/** Stands in for the writer in a read-only run: it follows the plan's writes, and tells their backups. */
export class Forecast {
  /** The places whose settings the plan changes. Those of edits and root's files are paths. */
  readonly changedPlaces = new Set<string>();
  /** Those of them that are files of root's, and are going to be removed. */
  readonly removedPlaces = new Set<string>();
  readonly #planned = new Map<string, Write>();
  /** Folders that the plan has passed through or made. */
  readonly #settled = new Set<string>(["/"]);
  #run?: number;

  constructor(private readonly store: Store, private readonly folders: Folders) {}

  /** Takes a write into the plan, and returns the backups that it is going to make. */
  async put(write: Write): Promise<Backup[]> {
    const backups: Backup[] = [];
    if (write.byScript) {
      this.#planned.set(write.path, write);
      return backups;
    }
    if (!write.inRepository) await this.#makeFolder(parentOf(write.path), backups);
    await this.#replace(write, backups);
    return backups;
  }

  readonly #backedUp = new Set<string>();

  /** The backups that a run would make of these files: one each, however many settings it holds. */
  backupsOf(paths: string[]): Backup[] {
    const { vault } = this.store;
    const run = this.#run ??= this.store.nextRunNumber();
    const fresh = paths.filter((path) => !this.#backedUp.has(path));
    for (const path of fresh) this.#backedUp.add(path);
    return fresh.map((path) => ({ path, backup: vault.pathOf(vault.reserve(run, path)) }));
  }

  /** Where the disk now has what will stand at a path by then, if it has it at all. */
  placeOf(path: string): string | undefined {
    for (let above = path; this.#planned.size && above !== "/"; above = parentOf(above)) {
      const write = this.#planned.get(above);
      if (!write) continue;
      const saved = write.restores && write.after && this.store.vault.locate(write.after);
      return saved ? saved + path.slice(above.length) : undefined;
    }
    return path;
  }

  /** Where the disk now has a path that comes back inside a restored folder. */
  restoredAt(path: string): string | undefined {
    const place = this.#planned.has(path) ? undefined : this.placeOf(path);
    if (!place || place === path) return undefined;
    return this.folders.sources.hold(realLocation(place)) ? undefined : place;
  }

  /** Whether the plan so far takes everything out of a folder. */
  empties(folder: string): boolean {
    return listNames(folder).every((name) => this.removes(`${folder}/${name}`));
  }

  /** What the plan has put at a path, if anything. */
  shapeAt(path: string): Saved | undefined {
    return this.#planned.get(path)?.after;
  }

  paths(): IteratorObject<string> {
    return this.#planned.keys();
  }

  has(path: string): boolean {
    return this.#planned.has(path);
  }

  removes(path: string): boolean {
    return this.#planned.get(path)?.after?.kind === "absent";
  }

  /** Whether a path will lead to something once the plan so far is carried out. */
  exists(path: string): boolean {
    if (this.#planned.has(path)) return !this.removes(path);
    return stat(path) !== undefined;
  }

  isExecutable(path: string): boolean {
    const write = this.#planned.get(path);
    if (!write) return isExecutable(path);
    if (write.after?.kind === "link") return isExecutable(write.after.to);
    return !write.after || (write.after.kind === "file" && (write.after.mode & 0o111) !== 0);
  }

  async #makeFolder(folder: string, backups: Backup[]): Promise<void> {
    if (this.#settled.has(folder)) return;
    await this.#makeFolder(parentOf(folder), backups);
    const planned = this.#planned.get(folder);
    const place = this.placeOf(folder);
    const standing = place === folder
      ? this.folders.standing(folder)
      : this.#standingOfSaved(folder, place);
    const willBeFolder = planned
      ? !planned.after || isFolder(planned.after)
      : standing === "usable";
    if (!willBeFolder) {
      const after = { kind: "dir", mode: 0 } as const;
      await this.#replace({ path: folder, after, disposable: standing === "folded" }, backups);
    }
    this.#settled.add(folder);
  }

  #standingOfSaved(folder: string, place: string | undefined): Standing {
    const to = place && readLink(place);
    if (to && this.folders.sources.leadsToSource(folder, to)) return "folded";
    return place && stat(place)?.isDirectory ? "usable" : "missing";
  }

  async #replace(write: Write, backups: Backup[]): Promise<void> {
    const { store, folders } = this;
    const { path, disposable, inRepository } = write;
    const place = this.placeOf(path);
    // A fold gives way to a folder that shows the same.
    if (place === path && !inRepository && !disposable) {
      refuseToWriteIn(parentOf(path), folders);
      refuseToDisplace(path, store, folders);
    }
    const info = place === undefined ? undefined : lstat(place);
    if (place && info && !disposable && !inRepository && await this.#isTheirs(path, place)) {
      const name = store.vault.reserve(this.#run ??= store.nextRunNumber(), path);
      const files = info.isDirectory ? this.#countFiles(place) : undefined;
      backups.push({ path, backup: store.vault.pathOf(name), files });
    }
    this.#planned.set(path, write);
    this.#settled.delete(path);
    if (info?.isDirectory && !write.restores) folders.vacate(path);
  }

  /** The files that a folder will hold once the plan so far is carried out. */
  #countFiles(folder: string): number {
    let count = countFiles(folder, (path) => this.#planned.has(path));
    for (const [path, { after }] of this.#planned) {
      if (!path.startsWith(`${folder}/`) || after?.kind === "absent") continue;
      const place = this.placeOf(path);
      count += after && isFolder(after) ? (place ? countFiles(place) : 0) : 1;
    }
    return count;
  }

  async #isTheirs(path: string, place: string): Promise<boolean> {
    const entry = place === path
      ? this.store.state.entries.get(path)
      : this.#planned.get(path)?.entry;
    if (!entry) return true;
    if (entry.kind === "dir" && lstat(path)?.isDirectory) return !this.empties(path);
    if (entry.kind === "tree" && lstat(place)?.isDirectory) {
      return await sha256OfTree(place, (each) => this.removes(each)) !== entry.hash;
    }
    return needsBackup(place, await inspect(place), entry);
  }
}
