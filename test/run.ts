// Runs `deno test` on a fresh build: it is what ships, and it starts in half the source's time.
// A plain `deno test -A --no-check FILE` runs the same scenarios on the source.
import { bundle } from "../scripts/bundle/mod.ts";

const work = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "dotfiles-build-" }));
const program = `${work}/dotfiles.js`;
Deno.writeTextFileSync(program, await bundle(work, undefined));
const files = Deno.args.length ? Deno.args : ["--ignore=test/system", "test"];
const { code } = await new Deno.Command(Deno.execPath(), {
  args: ["test", "-A", "--no-check", "--parallel", ...files],
  env: { DOTFILES_TEST_PROGRAM: program },
}).spawn().status;
Deno.removeSync(work, { recursive: true });
Deno.exit(code);
