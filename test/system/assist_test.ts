import { assertEquals } from "@std/assert";
import { contains, lacks } from "../support/sandbox.ts";
import { Terminal } from "../support/terminal.ts";
import { onRoot, Root } from "./root.ts";
import { APPLY, want } from "./wanting.ts";

/** Makes these packages, each with a program of its name, all that apt can fetch. */
async function publishDebs(root, packages) {
  for (const [name, fields] of Object.entries(packages)) {
    root.share.write({
      [`debs/${name}/DEBIAN/control`]:
        `Package: ${name}\nVersion: 1.0\nArchitecture: all\nMaintainer: Test\n${fields}Description: test\n`,
      [`debs/${name}/usr/bin/${name}`]: { text: `#!/bin/sh\necho ${name} runs\n`, mode: 0o755 },
    });
  }
  await root.ok(`mkdir -p /srv/repo; cd /srv/repo; rm -f /var/lib/apt/lists/*_*
    for folder in /share/debs/*; do
      file=\${folder##*/}.deb; dpkg-deb -Znone -b $folder $file >&2; dpkg-deb -f $file
      printf 'Filename: ./%s\\nSize: %s\\nSHA256: %.64s\\n\\n' $file $(stat -c %s $file) "$(sha256sum $file)"
    done > Packages
    echo 'deb [trusted=yes] copy:/srv/repo ./' > /etc/apt/sources.list`);
}

const MANIFEST = `assist: { agent: { command: /share/agent } }
environments:
  main:
    # What this machine is for.
    needs: [{ name: widget, check: widget-ng }]
`;
const OFFERED = { "widget": "", "widget-ng": "" };
const answerWith = (apt) =>
  JSON.stringify({ proposals: [{ for: "widget", packages: [{ name: "widget", apt }] }] });

onRoot(
  "bare",
  "an agent meets a need at its second try, and the next machine needs none",
  async (first) => {
    await publishDebs(first, OFFERED);
    first.share.write({
      "manifest.yaml": MANIFEST,
      "answer1": answerWith("widget"),
      "answer2": answerWith("widget-ng"),
      "agent": {
        text:
          "#!/bin/sh\nn=1; [ ! -e /share/prompt1 ] || n=2\ncat > /share/prompt$n; cat /share/answer$n\n",
        mode: 0o755,
      },
    });
    assertEquals((await first.json(APPLY)).step("widget").result, "skipped");

    await using terminal = await Terminal.open(
      first.files.at("tmux"),
      first.command(`${APPLY} assist`),
      { PATH: Deno.env.get("PATH") },
    );
    await terminal.sees(/Sending to \/share\/agent[^]*Approve[^\n]*$/);
    await first.ok("test ! -e /usr/bin/widget");
    await terminal.press("y", "Enter");
    await terminal.sees(/That did not work[^]*apt: widget-ng[^]*Approve[^\n]*$/);
    assertEquals(first.share.read("manifest.yaml"), MANIFEST);
    await terminal.press("y", "Enter");
    contains(await terminal.sees(/exit \d/), "exit 0");

    contains(
      first.share.read("prompt1"),
      '"ID": "debian"',
      '"system manager": "apt"',
      '"root": "yes"',
    );
    lacks(first.share.read("prompt1"), "still not met");
    contains(first.share.read("prompt2"), '"apt": "widget"', "still not met");
    const manifest = first.share.read("manifest.yaml");
    assertEquals(manifest, `${MANIFEST}    packages: [{ name: widget, apt: widget-ng }]\n`);

    await using second = await Root.of("bare");
    await publishDebs(second, OFFERED);
    second.share.write({ "manifest.yaml": manifest });
    const outcomes = async () =>
      (await second.json(APPLY)).steps.map(({ phase, result }) => `${phase} ${result}`);
    assertEquals(await outcomes(), ["packages changed", "needs unchanged"]);
    assertEquals(await outcomes(), ["packages unchanged", "needs unchanged"]);
    assertEquals(await second.ok("test ! -e /usr/bin/widget; widget-ng"), "widget-ng runs");
  },
);

/** One spec builds them all. Debian's rpm keeps its database in the home, where others' does not. */
async function publishRpms(root) {
  const header = "Summary: test\n";
  const parts = ["widget", "installed", "provider"].map((name) =>
    `%package -n ${name}\n${header}${
      name === "provider" ? "Provides: virtual\n" : ""
    }%description -n ${name}\n%files -n ${name}\n`
  );
  root.share.write({
    "all.spec":
      `Name: rpm\nVersion: 1.0\nRelease: 1\nLicense: none\nBuildArch: noarch\n${header}%description\n%files\n${
        parts.join("")
      }`,
  });
  await root.ok(`mkdir -p /etc/rpm /etc/dnf/vars /etc/yum.repos.d /etc/zypp/repos.d
    printf '%s\\n' '%_dbpath /var/lib/rpm' '%_pkgverify_level digest' > /etc/rpm/macros
    echo 1 > /etc/dnf/vars/releasever; rpm --initdb
    rpmbuild --define '_rpmdir /tmp/repo' -bb /share/all.spec; createrepo_c /tmp/repo
    rpm -i /tmp/repo/noarch/{rpm,installed}-*
    printf '[own]\\nname=own\\nbaseurl=file:///tmp/repo\\nenabled=1\\ngpgcheck=0\\n' |
      tee /etc/yum.repos.d/own.repo /etc/zypp/repos.d/own.repo`);
}

async function publishForPacman(root) {
  const packages = { pacman: "", widget: "group = bundle", provider: "provides = virtual" };
  for (const [name, fields] of Object.entries(packages)) {
    root.share.write({
      [`built/${name}/.PKGINFO`]: `pkgname = ${name}\npkgver = 1.0-1\narch = any\n${fields}\n`,
    });
  }
  await root.ok(`mkdir -p /tmp/arch /var/lib/pacman /var/cache/pacman/pkg; cd /share/built
    for name in *; do tar -C $name -czf /tmp/arch/$name.pkg.tar.gz .PKGINFO; done
    repo-add /tmp/arch/own.db.tar.gz /tmp/arch/*.pkg.*
    printf '[options]\\nSigLevel = Never\\n[own]\\nServer = file:///tmp/arch\\n' > /etc/pacman.conf
    pacman -T`);
}

const RPM_NAMES = ["installed", "widget.noarch", "widget-1.0"];
/** How each fetches its lists, and what it can install besides `widget` and `virtual`. */
const MANAGERS = {
  apt: { fetch: "apt-get update", known: ["bash", "widget:all"], unknown: ["mentioned", "widge."] },
  dnf: { fetch: "$(command -v dnf || echo dnf5) makecache", known: RPM_NAMES, unknown: [] },
  zypper: { fetch: "zypper -n refresh", known: RPM_NAMES, unknown: [] },
  pacman: { fetch: "pacman -Sy", known: ["bundle"], unknown: [] },
};

/** Proposes these packages as a user with no root, and returns the problems. */
async function problemsWith(root, manager, packages) {
  want(root, manager, []);
  root.share.write({ answer: JSON.stringify({ proposals: [{ for: "x", packages }] }) });
  const { stdout, output } = await root.run(`${APPLY} assist --answer /share/answer --json`, "ada");
  contains(output, '"problems"');
  return JSON.parse(stdout).proposals[0].problems;
}

for (const [layer, managers] of [["managers", Object.keys(MANAGERS)], ["sid", ["apt", "dnf"]]]) {
  onRoot(
    layer,
    `${managers.join(", ")} on ${layer}: only a name that the lists lack is refused`,
    async (root) => {
      await root.addUser("ada");
      // Lists count only if they hold the manager's own package.
      await publishDebs(root, {
        dpkg: "",
        widget: "Suggests: mentioned\n",
        provider: "Provides: virtual\n",
      });
      await publishRpms(root);
      if (managers.includes("pacman")) await publishForPacman(root);
      for (const manager of managers) {
        const { fetch, known, unknown } = MANAGERS[manager];
        assertEquals(
          await problemsWith(root, manager, ["widget"]),
          [],
          `${manager} has no lists yet`,
        );
        await root.ok(fetch);
        const refused = ["widg", ...unknown];
        assertEquals(
          await problemsWith(root, manager, ["widget=1.0", "virtual", ...known, ...refused]),
          refused.map((name) => `${manager} has no package "${name}"`),
        );
      }
    },
  );
}
