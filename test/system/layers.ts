export const CACHE = Deno.env.get("DOTFILES_TEST_CACHE") ?? "/var/tmp/dotfiles-system-tests";

/** Sets of Debian packages, each laid over the bare root and the layers before it. */
export const LAYERS = {
  bare: [],
  access: ["curl", "sudo", "opendoas"],
  fleet: ["git", "openssh-server", "cloud-init", "ansible-core"],
  managers: [
    "pacman-package-manager",
    "makepkg",
    "libarchive-tools",
    "fakeroot",
    "zstd",
    "dnf",
    "zypper",
    "rpm",
    "createrepo-c",
    "pipx",
  ],
  disks: ["python3-fusepy"],
};

/** The folders of a layer and those below it, the top one first. A new package list gets a new folder. */
export function layerFolders(name) {
  const names = Object.keys(LAYERS);
  let key = 0;
  return names.slice(0, names.indexOf(name) + 1).map((each) => {
    for (const letter of LAYERS[each].join()) key = (key * 31 + letter.charCodeAt(0)) % 1e9;
    return `${CACHE}/${each}-${key}`;
  }).reverse();
}
