// Preloaded into the program. It counts writes, and at number FAULT_AT fails that one (`once`),
// fails it and all later ones (`from`), or has the process killed (`kill`).
const at = Number(Deno.env.get("FAULT_AT"));
const kind = Deno.env.get("FAULT_KIND");
let count = 0;

function wrap(owner, name, isWrite = () => true) {
  const real = owner[name];
  owner[name] = function (...args) {
    if (isWrite(...args) && (++count === at || (kind === "from" && count > at))) {
      if (kind === "kill") Deno.kill(Deno.pid, "SIGKILL");
      // A full disk may take part of a write.
      if (name === "writeSync") real.call(this, args[0].subarray(0, args[0].length >> 1));
      throw Object.assign(new Error("No space left on device (os error 28)"), { code: "ENOSPC" });
    }
    return real.apply(this, args);
  };
}

const writeCount = Deno.writeTextFileSync;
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
addEventListener("unload", () => writeCount(`${Deno.env.get("BOX")}/writes`, String(count)));
