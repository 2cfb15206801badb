import { basename } from "@std/path";
import { decrypt, encrypt } from "../../files/age.ts";
import { FORGOTTEN_NAME, forgottenIn, forgottenText, isForgotten } from "../../files/forgotten.ts";
import { mergeBytes } from "../../files/merge.ts";
import { loadManifest, MANIFEST_NAME } from "../../manifest/manifest.ts";
import { Problems } from "../../manifest/problems.ts";
import { readBlob } from "../../repository/git/objects.ts";
import { git } from "../../repository/git/run.ts";
import { withoutConfig } from "../../repository/yaml/manifest.ts";
import { replayEdits } from "../../repository/yaml/replay.ts";
import type { FileScope } from "../../steps/file_scope.ts";
import { Failure } from "../../system/errors.ts";
import type { Machine } from "../../system/machine.ts";
import { asText, toBytes } from "../../system/text.ts";
import { hasNewMarkers, type Merger } from "../merge/merger.ts";
import type { Sides } from "../merge/tool.ts";
import { refuseNewSecrets } from "./secrets.ts";
import { refuseBadSudoersSource } from "./sudoers.ts";
import { findTwins, isForThisMachine, partsOf, type Tips, type Twins } from "./twins.ts";

/** Files that two machines have changed in ways that only the user can join. */
export class Conflict extends Failure {
  constructor(names: string[]) {
    super(`this machine and another have both changed ${names.join(", ")}`, {
      hint:
        "Your edits are committed here, and your files are as they were. Run `dotfiles merge` to join the two.",
    });
  }
}

interface Version {
  mode: string;
  hash: string;
}

/** A path that git could not merge. A side that is absent has no such file. */
interface Unmerged {
  path: string;
  base?: Version;
  theirs?: Version;
  mine?: Version;
}

/** A file's text in one of its forms: plain, a template, or encrypted. */
interface Form {
  path: string;
  bytes: Uint8Array;
}

const ENDINGS = ["", ".tmpl", ".age"];
const rankOf = (path: string): number => ENDINGS.findLastIndex((ending) => path.endsWith(ending));

async function unmergedIn(machine: Machine, tree: string): Promise<Unmerged[]> {
  const byPath = new Map<string, Unmerged>();
  const listing = await git(machine, tree, "ls-files", "--unmerged", "-z");
  for (const [, mode, hash, stage, path] of listing.matchAll(/(\d+) (\w+) (\d)\t([^\0]+)/g)) {
    const side = ["base", "theirs", "mine"][Number(stage) - 1];
    byPath.set(path, { ...byPath.get(path), path, [side]: { mode, hash } });
  }
  return [...byPath.values()];
}

const onlyByHand = (name: string, why: string): Failure =>
  new Failure(`${name} cannot be merged: ${why}`, {
    hint: "Your edits are committed here. Rename or remove yours, then run `dotfiles sync` again.",
  });

/** Settles the conflicts of one merge in a scratch work tree. */
class Settlement {
  readonly open: string[] = [];
  #forgotten?: string[];

  constructor(
    private readonly scope: FileScope,
    private readonly tree: string,
    /** The repository's folder in the work tree, with a slash at its end unless it is the top. */
    private readonly prefix: string,
    private readonly tips: Tips,
    private readonly merger?: Merger,
  ) {}

  #read = async (object: string | undefined): Promise<Uint8Array> =>
    object && await readBlob(this.scope.machine, this.tree, object) || new Uint8Array();

  async settle(file: Unmerged): Promise<void> {
    const { path, base, mine, theirs } = file;
    if (!mine || !theirs) {
      if (!await this.#settleNewForm(file)) await this.#settleRemoval(path, mine ?? theirs);
      return;
    }
    const name = this.#nameOf(path);
    if (![mine, theirs].every(({ mode }) => mode.startsWith("100"))) {
      throw onlyByHand(name, "it is a link or a submodule");
    }
    const sides = {
      base: await this.#read(base?.hash),
      mine: await this.#read(mine.hash),
      theirs: await this.#read(theirs.hash),
    };
    const joined = path.endsWith(".age")
      ? await this.#joinEncrypted(name, sides)
      : await this.#join(path, sides);
    if (joined) await this.#stage(path, mine.mode === base?.mode ? theirs.mode : mine.mode, joined);
  }

  /** Returns whether one side has encrypted it, or made it a template. The other's edit then follows. */
  async #settleNewForm({ path, base, mine, theirs }: Unmerged): Promise<boolean> {
    const { machine } = this.scope;
    if (!base || !(mine ?? theirs)) return false;
    const old = { path, bytes: await this.#read((mine ?? theirs)?.hash) };
    for (const ending of ENDINGS.slice(1)) {
      const bytes = await readBlob(machine, this.tree, `:0:${path}${ending}`);
      if (!bytes) continue;
      const fresh = { path: path + ending, bytes };
      await this.#joinForms(await this.#read(base.hash), mine ? old : fresh, mine ? fresh : old);
      return true;
    }
    return false;
  }

  async settleTwins(twins: Twins): Promise<void> {
    const { machine } = this.scope;
    const dir = `${this.tree}/${this.prefix}`;
    if (!await isForThisMachine(this.scope, dir, twins.theirs)) return;
    const formOf = async (file: string): Promise<Form> => {
      const path = this.prefix + file;
      return { path, bytes: await this.#read(`:0:${path}`) };
    };
    await this.#joinForms(new Uint8Array(), await formOf(twins.mine), await formOf(twins.theirs));

    // A config that had only that file goes with it.
    const sources = (await git(machine, dir, "ls-files", "-z", "config")).split("\0");
    for (const { config } of [twins.mine, twins.theirs].map(partsOf)) {
      if (sources.some((path) => partsOf(path).config === config)) continue;
      const path = this.prefix + MANIFEST_NAME;
      const text = await withoutConfig(asText(await this.#read(`:0:${path}`)) ?? "", config);
      if (text) await this.#stage(path, "100644", toBytes(text));
    }
  }

  /** The two become one, in the form that hides or does more, or else in theirs. */
  async #joinForms(base: Uint8Array, mine: Form, theirs: Form): Promise<void> {
    const { machine, note } = this.scope;
    const [kept, dropped] = rankOf(mine.path) > rankOf(theirs.path)
      ? [mine, theirs]
      : [theirs, mine];
    const name = this.#nameOf(mine.path);
    const open = ({ path, bytes }: Form) =>
      path.endsWith(".age") ? decrypt(machine, bytes, name) : bytes;
    const sides = { base, mine: await open(mine), theirs: await open(theirs) };
    const joined = kept.path.endsWith(".age")
      ? await this.#encrypted(await this.#ask(name, sides))
      : await this.#join(mine.path, sides);
    if (!joined) return;
    const mode = (await git(machine, this.tree, "ls-files", "--stage", "--", kept.path)).slice(
      0,
      6,
    );
    await this.#stage(kept.path, mode, joined);
    await git(machine, this.tree, "update-index", "--force-remove", "--", dropped.path);
    note(`${name} had another source on each machine. Both texts are now in ${kept.path}.`);
  }

  /** One side has removed or renamed it. An edit outlives that, unless the file was forgotten. */
  async #settleRemoval(path: string, left: Version | undefined): Promise<void> {
    const { machine, note } = this.scope;
    if (!left || await this.#isForgotten(path)) {
      return void await git(machine, this.tree, "update-index", "--force-remove", "--", path);
    }
    const name = this.#nameOf(path);
    const atTips = await Promise.all(
      Object.values(this.tips).map((tip) => readBlob(machine, this.tree, `${tip}:${path}`)),
    );
    const own = atTips.find(Boolean);
    if (!own) {
      throw onlyByHand(
        name.replace(/~[^/]*$/, ""),
        "it is a file on one machine, and something else on the other",
      );
    }
    // For a file that both have renamed, git puts its markers into each.
    const merged = await this.#read(left.hash);
    await this.#stage(path, left.mode, hasNewMarkers(merged, own) ? own : merged);
    note(`${name} was removed or renamed on one machine and changed on another, so it stays.`);
  }

  async #join(path: string, sides: Sides): Promise<Uint8Array | undefined> {
    const [base, mine, theirs] = [sides.base, sides.mine, sides.theirs].map((bytes) =>
      asText(bytes) ?? "\0"
    );
    if (path === this.prefix + FORGOTTEN_NAME) {
      return toBytes(forgottenText([mine, theirs].flatMap(forgottenIn)));
    }
    const isOurYaml = path === this.prefix + MANIFEST_NAME || basename(path) === "setup.yaml";
    const replayed = isOurYaml &&
      (await replayEdits(base, mine, theirs) ?? await replayEdits(base, theirs, mine));
    if (replayed) return toBytes(replayed);
    const name = this.#nameOf(path);
    const joined = await this.#ask(name, sides);
    if (!joined) return undefined;
    refuseNewSecrets(this.scope, name, joined, [sides.mine, sides.theirs]);
    await refuseBadSudoersSource(this.scope, path.slice(this.prefix.length), joined);
    return joined;
  }

  async #joinEncrypted(name: string, sides: Sides): Promise<Uint8Array | undefined> {
    const { machine } = this.scope;
    const open = (bytes: Uint8Array) => bytes.length ? decrypt(machine, bytes, name) : bytes;
    const joined = await this.#ask(name, {
      base: await open(sides.base),
      mine: await open(sides.mine),
      theirs: await open(sides.theirs),
    });
    return await this.#encrypted(joined);
  }

  async #encrypted(joined: Uint8Array | undefined): Promise<Uint8Array | undefined> {
    const { machine, manifest, note } = this.scope;
    // The other machine may have listed another recipient.
    const merged = await loadManifest(`${this.tree}/${this.prefix}`, new Problems()).catch(() =>
      manifest
    );
    return joined && await encrypt(machine, merged, joined, note);
  }

  async #ask(name: string, sides: Sides): Promise<Uint8Array | undefined> {
    if (this.merger) return await this.merger.join(name, sides);
    const merged = await mergeBytes(sides.mine, sides.base, sides.theirs);
    if (!("why" in merged)) return merged;
    this.open.push(name);
  }

  async #stage(path: string, mode: string, bytes: Uint8Array): Promise<void> {
    const { machine, scratch } = this.scope;
    const file = `${scratch()}/blob`;
    Deno.writeFileSync(file, bytes);
    const hash = await git(machine, this.tree, "hash-object", "-w", "--no-filters", file);
    await git(
      machine,
      this.tree,
      "update-index",
      "--add",
      "--cacheinfo",
      `${mode},${hash},${path}`,
    );
  }

  async #isForgotten(path: string): Promise<boolean> {
    const lists = Object.values(this.tips).map((tip) =>
      this.#read(`${tip}:${this.prefix}${FORGOTTEN_NAME}`)
    );
    this.#forgotten ??= (await Promise.all(lists)).flatMap((bytes) => forgottenIn(asText(bytes)));
    return isForgotten(this.#forgotten, path.slice(this.prefix.length));
  }

  /** By its place in the home, where it has one. */
  #nameOf(path: string): string {
    const { machine, manifest, targets } = this.scope;
    const source = `${manifest.dir}/${path.slice(this.prefix.length)}`;
    const target = targets.withRoots().find((each) => each.source === source);
    return target ? machine.show(target.path) : path;
  }
}

/** Returns whether there were any. Without a `merger`, it throws for those that need the user. */
export async function settleConflicts(
  scope: FileScope,
  tree: string,
  tips: Tips,
  merger?: Merger,
): Promise<boolean> {
  const { machine, manifest } = scope;
  const files = await unmergedIn(machine, tree);
  const prefix = await git(machine, manifest.dir, "rev-parse", "--show-prefix");
  const settlement = new Settlement(scope, tree, prefix, tips, merger);
  for (const file of files) await settlement.settle(file);
  const twins = settlement.open.length ? [] : await findTwins(scope, tips);
  if (twins.length) await git(machine, tree, "checkout-index", "--all", "--force");
  for (const each of twins) await settlement.settleTwins(each);
  if (settlement.open.length) throw new Conflict(settlement.open);
  return files.length > 0;
}
