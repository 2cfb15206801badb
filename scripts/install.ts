// Installs this checkout as ~/.local/bin/dotfiles, in a form that needs neither it nor Deno afterwards.
import { lstat, readLink } from "../lib/system/disk.ts";
import { buildThenRename, removeTree } from "../lib/system/durable.ts";
import { reasonOf } from "../lib/system/errors.ts";
import { bundle } from "./bundle.ts";
import { expectAnswer, layOutPortable } from "./portable.ts";
import { fail } from "./project.ts";

const prefix = Deno.env.get("DOTFILES_PREFIX") ||
  `${Deno.env.get("HOME") ?? fail("HOME is not set.")}/.local`;
// The same layout as bootstrap.sh's, so that either can replace the other's install.
const store = `${prefix}/share/dotfiles/releases`;
const program = `${prefix}/bin/dotfiles`;

async function install(work: string): Promise<void> {
  const former = readLink(program);
  if (lstat(program) && !former?.startsWith(`${store}/`)) {
    throw new Error(`${program} is some other program. Move it away, then run this again.`);
  }
  Deno.writeTextFileSync(`${work}/dotfiles.js`, await bundle(work, undefined));
  const release = `${store}/source-${Date.now()}`;
  for (const folder of [release, `${prefix}/bin`]) Deno.mkdirSync(folder, { recursive: true });
  layOutPortable(`${work}/dotfiles.js`, release);
  await expectAnswer(`${release}/dotfiles`);
  buildThenRename(program, (temporary) => Deno.symlinkSync(`${release}/dotfiles`, temporary));
  if (former?.slice(store.length).match(/^\/[\w-]+\/dotfiles$/)) {
    removeTree(former.replace(/\/dotfiles$/, ""));
  }
}

const work = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "dotfiles-install-" }));
const error = await install(work).catch(reasonOf);
removeTree(work);
if (error) fail(error);
const isOnPath = Deno.env.get("PATH")?.split(":").includes(`${prefix}/bin`);
console.log(`Installed ${program}.${isOnPath ? "" : ` Add ${prefix}/bin to your PATH.`}`);
