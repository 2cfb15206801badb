// Things that are not the program's, and that no scenario may see changed.
// An entry is what `describe` gives for it, and a folder comes before what it holds.

const FILE = "file 640 not yours\n";
const folder = (name) => ({ [name]: "folder 750", [`${name}/bystander`]: FILE });

const TEMPORARY_NAMES = {
  ".dotfiles-tmp": FILE,
  ...folder(".dotfiles-old"),
  ".dotfiles-0123456789abcdef.tmp": FILE,
  ...folder(".dotfiles-0123456789abcdef.old"),
  ...folder(".dotfiles-0123456789abcdef.unfinished"),
};

export const IN_HOME = {
  ...TEMPORARY_NAMES,
  ...folder(".dotfiles.dotfiles-clone"),
  ...folder(" bystander with  spaces "),
  "bystander\nnewline": FILE,
  "--bystander": FILE,
  "*": FILE,
  "[bystander]?{a,b}\\": FILE,
  "bystande\u0301r": FILE,
  "bystander-dead": "link bystander-nowhere",
  "bystander-loop": "link bystander-loop",
  "bystander-link": "link ../bystander-elsewhere",
  // Empty, or only root could wipe a home.
  "bystander-read-only": "folder 555",
};

export const BESIDE_HOME = folder("bystander-elsewhere");
export const BESIDE_REPOSITORY = folder("repo.dotfiles-clone");

/** Other tools also keep their state in a folder named dotfiles. */
const IN_STATE = { ...TEMPORARY_NAMES, "bystander.json": FILE };
const IN_STATE_FOLDERS = {
  staging: { bystander: FILE, ...folder("0123456789abcdef") },
  drafts: { bystander: FILE, ...folder("0123456789abcdef") },
  logs: { "!bystander": FILE, "19990101T000000.000Z-bystander.log": FILE },
  objects: { "bystander": FILE, ["0123456789abcdef".repeat(4)]: FILE, ".dotfiles-tmp": FILE },
  shell: { "bystander.bash": FILE, ".dotfiles-tmp": FILE },
  runs: { "bystander.jsonl": FILE, "1.jsonl.bak": FILE },
  backups: { bystander: FILE, ...folder("0-bystander") },
};

// Deno lists a name that is not UTF-8 like this and cannot open it, so a shell handles that file.
const NOT_UTF8 = "bystander-\ufffd";
const withNotUtf8 = (path, script) =>
  new Deno.Command("/bin/sh", {
    args: ["-c", `name=$(printf 'bystander-\\377'); ${script}`],
    cwd: path,
  }).outputSync().success;

function lstat(path) {
  try {
    return Deno.lstatSync(path);
  } catch {
    return undefined;
  }
}

const namesIn = (path) => Array.from(Deno.readDirSync(path), ({ name }) => name);

function describe(path) {
  const info = lstat(path);
  if (!info) return "nothing";
  if (info.isSymlink) return `link ${Deno.readLinkSync(path)}`;
  const mode = (info.mode & 0o7777).toString(8);
  if (info.isDirectory) return `folder ${mode}`;
  return info.isFile ? `file ${mode} ${Deno.readTextFileSync(path)}` : "something else";
}

/** Makes whichever of the entries are not there. */
export function plant(path, entries) {
  for (const [name, entry] of Object.entries(entries)) {
    const [at, [, kind, mode, rest]] = [`${path}/${name}`, entry.match(/^(\w+) (\d*) ?([^]*)/)];
    if (lstat(at)) continue;
    if (kind === "link") Deno.symlinkSync(rest, at);
    else if (kind === "folder") Deno.mkdirSync(at, { mode: parseInt(mode, 8) });
    else Deno.writeTextFileSync(at, rest, { mode: parseInt(mode, 8) });
  }
  // Some disks refuse the name, and then go without.
  if (entries === IN_HOME) withNotUtf8(path, '[ -e "$name" ] || (umask 137; echo odd > "$name")');
}

const KNOWN = new Map(
  [IN_HOME, BESIDE_HOME, BESIDE_REPOSITORY, IN_STATE, ...Object.values(IN_STATE_FOLDERS)]
    .flatMap(Object.entries),
);

/**
 * Whether a path is a bystander as planted, or a state folder that holds nothing else. This goes by
 * name and content, so it holds in a copy of a home, and never covers what the program left.
 */
export function isBystander(path) {
  const [parent, name] = path.split("/").slice(-2);
  if (name === NOT_UTF8) return true;
  const isStateFolder = parent === "dotfiles" && Object.hasOwn(IN_STATE_FOLDERS, name);
  if (!isStateFolder && !(KNOWN.has(name) && KNOWN.get(name) === describe(path))) return false;
  if (!lstat(path)?.isDirectory) return !isStateFolder;
  const names = namesIn(path);
  return (names.length > 0 || !isStateFolder) &&
    names.every((each) => isBystander(`${path}/${each}`));
}

/** Tells a folder from another that was made in its place. */
function identityOf(path) {
  const info = lstat(path);
  return info?.isDirectory ? `${info.ino} ${info.birthtime?.getTime()}` : undefined;
}

/** The bystanders of one scenario. */
export class Bystanders {
  #sites = new Map();
  #harm = new Map();

  /** Plants in a folder that is there, once, and watches it from then on. */
  settle(path, entries) {
    if (this.#sites.has(path) || !identityOf(path)) return;
    plant(path, entries);
    const hasNotUtf8 = namesIn(path).includes(NOT_UTF8);
    this.#sites.set(path, { entries, hasNotUtf8, identity: identityOf(path) });
  }

  /** Waits for the state folder to exist, as a first run must find none. */
  settleState(path) {
    if (!identityOf(path)) return;
    this.settle(path, IN_STATE);
    for (const [name, entries] of Object.entries(IN_STATE_FOLDERS)) {
      const at = `${path}/${name}`;
      if (!this.#sites.has(at) && !lstat(at)) Deno.mkdirSync(at, { mode: 0o700 });
      this.settle(at, entries);
    }
  }

  /** Stops watching the folders that the scenario itself has wiped, moved or replaced. */
  releaseReplaced() {
    for (const [path, { identity }] of this.#sites) {
      if (identityOf(path) !== identity) this.#sites.delete(path);
    }
  }

  /** Notes what has changed, before the scenario can wipe the evidence. */
  look(when) {
    const note = (path, what) => {
      if (!this.#harm.has(path)) this.#harm.set(path, `${JSON.stringify(path)} ${what} ${when}`);
    };
    for (const [path, { entries, hasNotUtf8 }] of this.#sites) {
      for (const [name, entry] of Object.entries(entries)) {
        const now = describe(`${path}/${name}`);
        if (now === entry) continue;
        note(`${path}/${name}`, now === "nothing" ? "is gone" : `became ${JSON.stringify(now)}`);
      }
      if (hasNotUtf8 && !(identityOf(path) && namesIn(path).includes(NOT_UTF8))) {
        note(`${path}/${NOT_UTF8}`, "is gone");
      }
    }
  }

  /** Takes a last look, and returns a line for each bystander that came to harm. */
  harm() {
    this.look("at the end");
    const isWhole = '[ -n "$(find "./$name" -type f -perm 640)" ] && [ "$(cat "$name")" = odd ]';
    for (const [path, { hasNotUtf8 }] of this.#sites) {
      const at = `${path}/${NOT_UTF8}`;
      if (hasNotUtf8 && !this.#harm.has(at) && !withNotUtf8(path, isWhole)) {
        this.#harm.set(at, `${JSON.stringify(at)} has changed at the end`);
      }
    }
    return [...this.#harm.values()];
  }

  /** Fails the running test if any came to harm. */
  check() {
    unreported.push(...this.harm());
  }
}

// An error thrown while disposing would hide the test's own. One from this hook gives way to it.
const unreported = [];
Deno.test.afterEach(() => {
  const lines = unreported.splice(0);
  if (!lines.length) return;
  const more = lines.length > 30 ? [`and ${lines.length - 30} more`] : [];
  throw new Error(["Bystanders came to harm:", ...lines.slice(0, 30), ...more].join("\n  "));
});
