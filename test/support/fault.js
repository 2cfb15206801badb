// Preloaded into the program. It counts writes and the programs that are started. At number FAULT_AT
// it fails that one (`once`), fails it and all later writes (`from`), lets a program work and then
// fails it (`late`), or has the process killed (`kill`). It lists them all in $BOX/writes.
const at = Number(Deno.env.get("FAULT_AT"));
const kind = Deno.env.get("FAULT_KIND");
const events = [];

function isBroken(event) {
  const isIt = events.push(event) === at;
  if (isIt && kind === "kill") Deno.kill(Deno.pid, "SIGKILL");
  return isIt;
}

Deno.Command = class extends Deno.Command {
  constructor(program, options) {
    const argv = [program, ...options.args ?? []];
    // Of a script only the end is listed, which tells what it is for.
    const words = argv.map((word) => word.split("\n").at(-1));
    const script = `${kind === "late" ? '"$@"; ' : ""}echo Input/output error >&2; exit 74`;
    if (isBroken(`run ${words.join(" ")}`)) argv.unshift("/bin/sh", "-c", script, "sh");
    super(argv[0], { ...options, args: argv.slice(1) });
  }
};

function wrap(owner, name, isWrite = () => true) {
  const real = owner[name];
  owner[name] = function (...args) {
    if (isWrite(...args) && (isBroken(name) || (kind === "from" && events.length > at))) {
      // A full disk may take part of a write.
      if (name === "writeSync") real.call(this, args[0].subarray(0, args[0].length >> 1));
      throw Object.assign(new Error("No space left on device (os error 28)"), { code: "ENOSPC" });
    }
    return real.apply(this, args);
  };
}

const writeList = Deno.writeTextFileSync;
for (
  const name of [
    "mkdir",
    "rename",
    "symlink",
    "link",
    "remove",
    "chmod",
    "copyFile",
    "utime",
    "writeTextFile",
    "writeFile",
  ]
) wrap(Deno, `${name}Sync`);
wrap(Deno, "openSync", (_, options) => options?.write || options?.append);
wrap(Deno.FsFile.prototype, "writeSync");
wrap(Deno.FsFile.prototype, "syncSync");
addEventListener("unload", () => writeList(`${Deno.env.get("BOX")}/writes`, events.join("\n")));
