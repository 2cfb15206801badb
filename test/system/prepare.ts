// Installs what the system tests need, and builds the roots and the release that they share.
import { exec, expectCode, Folder, has, isRoot, ROOT } from "../support/sandbox.ts";
import { CACHE, layerFolders, LAYERS } from "./layers.ts";
import { Root } from "./root.ts";

if (!isRoot || !has("apt-get")) {
  console.error("The system tests need root on Debian, for mounts and namespaces.");
  Deno.exit(1);
}
const sh = async (script, ...args) =>
  expectCode(await exec(["bash", "-ec", script, "bash", ...args]), 0).stdout.trim();
const INSTALL =
  'DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"';
const cache = new Folder(CACHE);

if (!["debootstrap", "tmux", "git"].every(has)) {
  await sh(`apt-get update -qq; ${INSTALL}`, "debootstrap", "tmux", "git");
}

for (const [name, packages] of Object.entries(LAYERS)) {
  const [folder, ...below] = layerFolders(name);
  if (cache.has(folder.slice(CACHE.length + 1))) continue;
  console.log(`Building the ${name} root`);
  if (!below.length) {
    const mirrors = "apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -1";
    const mirror = await sh(mirrors) || await sh(`apt-get update -qq; ${mirrors}`);
    await sh(
      `rm -rf "$1.new"; unshare -m -u -p -f debootstrap --variant=minbase bookworm "$1.new" "$2"
      rm -f "$1.new"/var/cache/apt/archives/*.deb "$1.new"/var/lib/apt/lists/*_*
      printf '#!/bin/sh\\nexit 101\\n' > "$1.new/usr/sbin/policy-rc.d"; chmod +x "$1.new/usr/sbin/policy-rc.d"
      echo force-unsafe-io > "$1.new/etc/dpkg/dpkg.cfg.d/speed"
      mv "$1.new" "$1"`,
      folder,
      mirror,
    );
    continue;
  }
  const root = await Root.start(below);
  await root.ok(`apt-get update -qq; set -- ${packages.join(" ")}; ${INSTALL}; apt-get clean`);
  await root.stop();
  Deno.renameSync(root.files.at("upper"), folder);
  await root[Symbol.asyncDispose]();
}

console.log("Building the release");
await sh(
  `"$1" run -A "$2/scripts/build.ts" --portable --out "$3/release"
  rm -rf "$3/program"; mkdir "$3/program"; tar -xzf "$3"/release/*.tar.gz -C "$3/program"`,
  Deno.execPath(),
  ROOT,
  CACHE,
);
