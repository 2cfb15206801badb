// Applies the starter's demo environment to a scratch home, twice.
import { listNames, lstat } from "../lib/system/disk.ts";
import { ROOT } from "./project.ts";

const home = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "dotfiles-demo-" }));
Deno.writeTextFileSync(`${home}/.bashrc`, "# Written by hand, long ago.\n");

async function dotfiles(title: string, ...args: string[]): Promise<void> {
  console.log(`\n# ${title}\n$ dotfiles ${args.join(" ")}`);
  const command = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", `${ROOT}/main.ts`, "--dir", ROOT, ...args],
  });
  const { code } = await command.spawn().status;
  if (code) Deno.exit(code);
}

function show(folder: string): void {
  for (const path of listNames(folder).map((name) => `${folder}/${name}`)) {
    const info = lstat(path);
    const name = path.replace(home, "~");
    if (info?.isSymlink) {
      console.log(`${name} -> ${Deno.readLinkSync(path).replace(`${ROOT}/`, "")}`);
    } else if (info?.isDirectory && listNames(path).length && !name.endsWith("state/dotfiles")) {
      show(path);
    } else console.log(info?.isDirectory ? `${name}/` : name);
  }
}

await dotfiles("A first run, in a home that has a .bashrc already", "--home", home, "-e", "demo");
console.log("\n# The result");
show(home);
await dotfiles("A second run", "--home", home, "-e", "demo");
console.log(`\nThe scratch home stays for you to try: deno task dotfiles status --home ${home}`);
