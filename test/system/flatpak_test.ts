import { assertEquals } from "@std/assert";
import { contains } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";
import { APPLY, outcomes, want } from "./wanting.ts";

const PUBLISH = `cd /srv; arch=$(flatpak --default-arch)
publish() {
  mkdir -p $1/{files,export}; echo "$2" > $1/files/data
  printf '[Application]\\nname=%s\\nruntime=org.test.Rt/%s/stable\\n' $1 $arch > $1/metadata
  flatpak build-export repo $1 stable
}`;

onRoot("desktop", "flatpak: remotes, both installations, upgrades and import", async (root) => {
  await root.addUser("ada", "NOPASSWD: ALL");
  await root.ok(`${PUBLISH}
    mkdir -p rt/{usr,files}; printf '[Runtime]\\nname=org.test.Rt\\n' > rt/metadata
    flatpak build-export --runtime repo rt stable
    publish org.test.One 1; publish org.test.Two 1
    printf '[Flatpak Repo]\\nUrl=file:///srv/repo\\n' > hub.flatpakrepo
    flatpak remote-add --system --no-gpg-verify site file:///srv/repo`);
  const [one, two] = ["org.test.One", "site:org.test.Two//stable"];
  want(root, "apt", [`flatpak:${one}`]);
  await root.ok(`${APPLY} --dry-run; test ! -e ~/.local/share/flatpak`, "ada");
  await root.ok(`DOTFILES_FLATHUB_URL=/srv/hub.flatpakrepo ${APPLY}`, "ada");
  const wanted = {
    [one]: "unchanged",
    [two]: "changed",
    "org.test.None": "failed",
    "no:a.b.C": "failed",
  };
  want(root, "apt", { flatpak: Object.keys(wanted) });
  const report = await root.json(APPLY, "ada", 1);
  assertEquals(outcomes(report), wanted, report.stderr);
  contains(report.stderr, 'no remote "no"');
  assertEquals(
    await root.ok("flatpak list --app --columns=application,installation", "ada"),
    "org.test.One\tuser\norg.test.Two\tsystem",
  );

  await root.ok(`${PUBLISH}; publish org.test.One 2; publish org.test.Two 2`);
  want(root, "apt", { flatpak: [one, two] });
  assertEquals(outcomes(await root.json(`${APPLY} upgrade`, "ada")), {
    [one]: "changed",
    [two]: "changed",
  });
  const { imported, present } = await root.json(`${APPLY} import --from machine --dry-run`, "ada");
  assertEquals(present.map(({ target }) => target), [
    "flatpak:org.test.One",
    "flatpak:site:org.test.Two",
  ]);
  contains(imported.map(({ target }) => target).join(), "apt:flatpak");
}, { booted: true });
