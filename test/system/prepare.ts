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

async function findMirror() {
  const mirrors = "apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -1";
  return await sh(mirrors) || await sh(`apt-get update -qq; ${mirrors}`);
}

async function bootstrap(folder) {
  await sh(
    `rm -rf "$1.new"; unshare -m -u -p -f debootstrap --variant=minbase bookworm "$1.new" "$2"
    rm -f "$1.new"/var/cache/apt/archives/*.deb "$1.new"/var/lib/apt/lists/*_*
    printf '#!/bin/sh\\nexit 101\\n' > "$1.new/usr/sbin/policy-rc.d"; chmod +x "$1.new/usr/sbin/policy-rc.d"
    echo force-unsafe-io > "$1.new/etc/dpkg/dpkg.cfg.d/speed"
    mv "$1.new" "$1"`,
    folder,
    await findMirror(),
  );
}

/** This machine's apt fetches what a root needs from another suite, into the root's /share. */
const FETCH = `cd "$1"; mkdir -p lists/partial cache/archives/partial
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $3 $4 main" > sources.list
own=(-o Dir::Etc::sourcelist="$1/sources.list" -o Dir::Etc::sourceparts=- -o Dir::Cache="$1/cache"
  -o Dir::State="$1" -o Dir::State::lists="$1/lists" -o Dir::State::status="$2/var/lib/dpkg/status")
apt-get "\${own[@]}" update -qq
apt-get "\${own[@]}" install -y -qq --no-install-recommends --download-only "\${@:5}"`;

async function layOver(below, folder, { suite, packages }) {
  await using root = await Root.start(below);
  if (suite) {
    await sh(FETCH, root.share.path, below[0], await findMirror(), suite, ...packages);
    await root.ok(`set -- /share/cache/archives/*.deb; ${INSTALL}`);
  } else {
    await root.ok(`apt-get update -qq; set -- ${packages.join(" ")}; ${INSTALL}; apt-get clean`);
  }
  await root.stop();
  Deno.renameSync(root.files.at("upper"), folder);
}

// Each layer waits only for the one that it lies on.
const built = {};
async function build(name, layer) {
  const [folder, ...below] = layerFolders(name);
  if (cache.has(folder.slice(CACHE.length + 1))) return;
  await built[layer.on];
  console.log(`Building the ${name} root`);
  await (layer.on ? layOver(below, folder, layer) : bootstrap(folder));
}
for (const [name, layer] of Object.entries(LAYERS)) built[name] = build(name, layer);
// A failure waits for the other builds, so that none is left running.
await Promise.allSettled(Object.values(built));
await Promise.all(Object.values(built));

console.log("Building the release");
await sh(
  `"$1" run -A "$2/scripts/build.ts" --portable --out "$3/release"
  rm -rf "$3/program"; mkdir "$3/program"; tar -xzf "$3"/release/*.tar.gz -C "$3/program"`,
  Deno.execPath(),
  ROOT,
  CACHE,
);
