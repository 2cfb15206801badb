// Builds a release in dist/. Flags: --portable, --release-url URL, --out DIR.
import { parseArgs } from "@std/cli/parse-args";
import { resolve } from "@std/path";
import { listNames } from "../lib/system/disk.ts";
import { removeTree } from "../lib/system/durable.ts";
import { reasonOf } from "../lib/system/errors.ts";
import { sha256OfFile } from "../lib/system/hash.ts";
import { currentPlatform, PLATFORMS } from "../lib/system/platform.ts";
import { RELEASE_URL_STAMP } from "../lib/system/release.ts";
import { asOneScript, SCRIPT_NAME } from "./bundle/forms.ts";
import { bundle } from "./bundle/mod.ts";
import { compile } from "./compile.ts";
import { clearOutput, fillOutput } from "./output_folder.ts";
import { expectAnswer, layOutPortable } from "./portable.ts";
import { fail, ROOT, run } from "./project.ts";

async function build(
  work: string,
  portable: boolean,
  releaseUrl: string | undefined,
): Promise<string> {
  const dist = `${work}/dist`;
  Deno.mkdirSync(dist);
  const [script, bundled] = [`${dist}/${SCRIPT_NAME}`, await bundle(work, releaseUrl)];
  Deno.writeTextFileSync(script, asOneScript(bundled));
  const bootstrap = Deno.readTextFileSync(`${ROOT}/bootstrap.sh`).replace(
    RELEASE_URL_STAMP,
    releaseUrl ?? "",
  );
  Deno.writeTextFileSync(`${dist}/bootstrap.sh`, bootstrap, { mode: 0o755 });

  const here = currentPlatform().key;
  for (const platform of [here, ...portable ? [] : PLATFORMS.filter((each) => each !== here)]) {
    const folder = `${work}/${platform}`;
    Deno.mkdirSync(folder);
    if (portable) layOutPortable(bundled, folder);
    else await compile(script, platform, folder);
    if (platform === here) await expectAnswer(`${folder}/dotfiles`);
    await run([
      "tar",
      "-czf",
      `${dist}/dotfiles-${platform}.tar.gz`,
      "-C",
      folder,
      ...listNames(folder),
    ], { env: { COPYFILE_DISABLE: "1" } });
  }
  let sums = "";
  for (const name of listNames(dist)) {
    sums += `${await sha256OfFile(`${dist}/${name}`, Infinity)}  ${name}\n`;
  }
  Deno.writeTextFileSync(`${dist}/SHA256SUMS`, sums);
  return dist;
}

const flags = parseArgs(Deno.args, {
  boolean: ["portable"],
  string: ["release-url", "out"],
  unknown: (arg) =>
    fail(`unknown argument ${arg}. The flags are --portable, --release-url URL and --out DIR.`),
});
const releaseUrl =
  String(flags["release-url"] ?? Deno.env.get("DOTFILES_RELEASE_URL") ?? "").replace(/\/+$/, "") ||
  undefined;
if (releaseUrl && !/^\w+:\/\/[\w@%+=:,./~-]+$/.test(releaseUrl)) {
  fail(`"${releaseUrl}" is not a plain URL.`);
}
const out = resolve(String(flags.out ?? `${ROOT}/dist`));

// The old release goes first, so that it can never pass for the result of a failed build.
await clearOutput(out).catch((error) => fail(reasonOf(error)));
const work = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "dotfiles-build-" }));
const error = await build(work, Boolean(flags.portable), releaseUrl)
  .then((dist) => fillOutput(out, dist))
  .catch(reasonOf);
removeTree(work);
if (error) fail(error);
console.log(
  `Built a ${flags.portable ? "portable" : "compiled"} release in ${out}: ${
    listNames(out).filter((name) => !name.startsWith(".")).join(", ")
  }`,
);
if (!releaseUrl) {
  console.log(
    "No --release-url was given, so bootstrap.sh needs DOTFILES_RELEASE_URL when it runs.",
  );
}
