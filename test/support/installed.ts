// The program as bootstrap.sh installs it, from a release on loopback.
import { asOneScript } from "../../scripts/bundle/forms.ts";
import { bundle } from "../../scripts/bundle/mod.ts";
import { tarGz } from "./archives.ts";
import { sha256 } from "./github.ts";
import { expectCode, PLATFORM, reportOf, ROOT } from "./sandbox.ts";

export const ASSET = `dotfiles-${PLATFORM}.tar.gz`;
const BOOTSTRAP = Deno.readTextFileSync(`${ROOT}/bootstrap.sh`);
const LAUNCHER = `#!/bin/sh
exec '${Deno.execPath()}' run -A --no-config "$(dirname "$(readlink "$0" || echo "$0")")/dotfiles.js" "$@"
`;

async function build() {
  const built = Deno.env.get("DOTFILES_TEST_ONE_SCRIPT");
  if (built) return Deno.readTextFileSync(built);
  const work = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "dotfiles-build-" }));
  return await bundle(work, undefined).then(asOneScript).finally(() =>
    Deno.removeSync(work, { recursive: true })
  );
}
let script;

/** Serves the real program as a release, which `mark` tells from others. Returns its archive. */
export async function serveRelease(box, mark) {
  const archive = await tarGz({
    "dotfiles": LAUNCHER,
    "dotfiles.js": await (script ??= build()),
    mark,
  });
  let sums = "";
  for (const [name, body] of [[ASSET, archive], ["bootstrap.sh", BOOTSTRAP]]) {
    box.github.routes.set(`/${name}`, body);
    sums += `${await sha256(body)}  ${name}\n`;
  }
  box.github.routes.set("/SHA256SUMS", sums);
  box.env.DOTFILES_RELEASE_URL = box.github.url;
  return archive;
}

/** Installs a release, and returns the way to run that install for a JSON report. */
export async function install(box, prefix = box.home.at(".local")) {
  await serveRelease(box, "first");
  const options = { input: BOOTSTRAP, env: { DOTFILES_PREFIX: prefix } };
  expectCode(await box.exec(["bash", "-s", "--", "--version"], options), 0);
  return async (code, ...args) =>
    reportOf(expectCode(await box.exec([`${prefix}/bin/dotfiles`, "--json", ...args]), code));
}
