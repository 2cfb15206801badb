import { assertEquals } from "@std/assert";
import { zip } from "../support/archives.ts";
import { contains } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";

const APPLY = "dotfiles --dir /share";
const outcomes = ({ steps }) => Object.fromEntries(steps.map(({ name, result }) => [name, result]));

function want(root, manager, packages) {
  root.share.write({
    "manifest.yaml": `environments: {main: {package-manager: ${manager}, packages: ${
      JSON.stringify(packages)
    }}}`,
  });
}

/** One unknown name fails alone; without it the second run changes nothing. */
async function expectInstalls(root, manager, packages, user) {
  want(root, manager, [...packages, "no-such-package"]);
  const { steps, stderr } = await root.json(APPLY, user, 1);
  const failed = steps.filter(({ result }) => result !== "changed");
  assertEquals(
    failed.map(({ name, result }) => [name, result]),
    [["no-such-package", "failed"]],
    stderr,
  );
  want(root, manager, packages);
  const { summary } = await root.json(APPLY, user);
  assertEquals([summary.changed, summary.unchanged], [0, packages.length]);
}

onRoot(
  "fleet",
  "apt: names are never removals, patterns or options, providers count, and locks are waited for",
  async (root) => {
    root.share.write({
      "hold.py":
        "import fcntl, sys, time\nfiles = [open(p, 'w') for p in sys.argv[1:]]\nfor f in files: fcntl.lockf(f, fcntl.LOCK_EX)\nprint(flush=True)\ntime.sleep(4)",
    });
    want(root, "apt", ["curl-", "tre.", "-o=x", "awk", "libz-dev", { name: "jq", version: "1.6" }]);
    const hold =
      "read -r _ < <(python3 /share/hold.py /var/lib/apt/lists/lock /var/cache/apt/archives/lock 2>&1)";
    assertEquals(
      outcomes(await root.json(`rm /var/lib/apt/lists/*_*; ${hold}; ${APPLY}`, undefined, 1)),
      {
        "curl-": "failed",
        "tre.": "failed",
        "-o=x": "failed",
        "awk": "unchanged",
        "libz-dev": "changed",
        "jq": "changed",
      },
    );
    await root.ok("command -v curl; ! command -v tree");
    want(root, "apt", ["awk", "libz-dev", "jq=1.6"]);
    assertEquals((await root.json(APPLY)).summary.unchanged, 3);
  },
);

const pkgbuild = (name, extra = "", script = `echo ${name}`, program = `${name}-tool`) => ({
  [`${name}/PKGBUILD`]:
    `pkgname=${name}\npkgver=1.2\npkgrel=1\narch=(any)\noptions=(!strip)\n${extra}\npackage() { install -D "$startdir/program" "$pkgdir/usr/bin/${program}"; }`,
  [`${name}/program`]: `#!/bin/bash\n${script}\n`,
});

onRoot(
  "managers",
  "pacman installs from a local repository, and an AUR helper is built with makepkg",
  async (root) => {
    await root.addUser("ada", "NOPASSWD: ALL");
    root.share.write({
      ...pkgbuild("one"),
      ...pkgbuild("two", "provides=(virtual)"),
      ...pkgbuild("three", "groups=(bundle)"),
      ...pkgbuild("git"),
      ...pkgbuild("base-devel"),
      ...pkgbuild("from-aur"),
    });
    await root.ok(
      `cp -R /share ~/build; cd ~/build; mkdir /tmp/repo
    for name in one two three git base-devel; do (cd $name; PKGDEST=/tmp/repo makepkg); done
    repo-add /tmp/repo/own.db.tar.gz /tmp/repo/*.pkg.*`,
      "ada",
    );
    await root.ok(
      "mkdir -p /var/lib/pacman /var/cache/pacman/pkg; printf '[options]\\nSigLevel = Never\\n[own]\\nServer = file:///tmp/repo\\n' > /etc/pacman.conf; pacman -T",
    );
    await expectInstalls(root, "pacman", ["one", "virtual", "bundle"], "ada");
    assertEquals(await root.ok("one-tool; two-tool; three-tool"), "one\ntwo\nthree");

    // The helper is a stand-in, which builds the last name that it is given.
    const { "yay-bin/PKGBUILD": PKGBUILD, "yay-bin/program": program } = pkgbuild(
      "yay-bin",
      "",
      'cd ~/build/"${!#}" && makepkg -si --noconfirm',
      "yay",
    );
    const apply = `DOTFILES_AUR_HELPER_URL=${await root.publish("yay", {
      PKGBUILD,
      program,
    })} ${APPLY}`;
    want(root, "pacman", ["aur:from-aur"]);
    contains((await root.exits(1, apply)).stderr, "cannot be built as root");
    assertEquals(outcomes(await root.json(apply, "ada")), {
      "aur": "changed",
      "from-aur": "changed",
    });
    assertEquals(
      [await root.ok("from-aur-tool"), (await root.json(apply, "ada")).summary.changed],
      ["from-aur", 0],
    );
  },
);

const spec = (name, version, extra = "") => ({
  [`${name}-${version}.spec`]:
    `Name: ${name}\nVersion: ${version}\nRelease: 1\nSummary: test\nLicense: none\nBuildArch: noarch\nAutoReq: no\n${extra}
%description\ntest\n%install\nmkdir -p %{buildroot}/opt\necho ${name} ${version} > %{buildroot}/opt/${name}\n%files\n/opt/${name}\n`,
});

for (const [manager, repos] of [["dnf", "/etc/yum.repos.d"], ["zypper", "/etc/zypp/repos.d"]]) {
  onRoot("managers", `${manager} installs from a local repository, at a version`, async (root) => {
    root.share.write({
      ...spec("one", "1.0"),
      ...spec("one", "2.0"),
      ...spec("two", "1.0", "Provides: virtual"),
    });
    // Debian's rpm keeps its database in the home, where other systems' does not.
    await root.ok(
      `mkdir -p /etc/rpm /etc/dnf/vars ${repos}; echo '%_dbpath /var/lib/rpm' > /etc/rpm/macros; echo 1 > /etc/dnf/vars/releasever; rpm --initdb
      rpmbuild --define '_rpmdir /tmp/repo' -bb /share/*.spec; createrepo_c /tmp/repo
      printf '[own]\\nname=own\\nbaseurl=file:///tmp/repo\\nenabled=1\\ngpgcheck=0\\n' > ${repos}/own.repo`,
    );
    await expectInstalls(root, manager, [{ name: "one", version: "1.0" }, "virtual"]);
    assertEquals(await root.ok("cat /opt/one /opt/two"), "one 1.0\ntwo 1.0");
  });
}

onRoot("managers", "pipx installs from local wheels, with no root", async (root) => {
  await root.addUser("ada");
  for (const version of ["1.0", "2.0"]) {
    const info = `greet_me-${version}.dist-info`;
    root.share.write({
      [`wheels/greet_me-${version}-py3-none-any.whl`]: zip({
        "greet.py": `def main(): print("${version}")`,
        [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: greet-me\nVersion: ${version}\n`,
        [`${info}/WHEEL`]: "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        [`${info}/entry_points.txt`]: "[console_scripts]\ngreet = greet:main\n",
        [`${info}/RECORD`]: "",
      }),
    });
  }
  // pipx wants these in its shared environment, and Debian has them as wheels.
  const apply = `PIP_NO_INDEX=1 PIP_FIND_LINKS='/share/wheels /usr/share/python-wheels' ${APPLY}`;
  for (const [name, version] of [["Greet_Me==1.0", "1.0"], ["greet-me==2.0", "2.0"]]) {
    want(root, "apt", [`pip:${name}`]);
    assertEquals((await root.json(apply, "ada")).summary.changed, 1);
    assertEquals([
      await root.ok("~/.local/bin/greet", "ada"),
      (await root.json(apply, "ada")).summary.changed,
    ], [version, 0]);
  }
}, { offline: true });
