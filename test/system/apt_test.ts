import { assertEquals } from "@std/assert";
import { contains } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";
import { expectInstalls, expectOutcomes } from "./wanting.ts";

function deb(name, version, { fields = "", arch = "all", postinst } = {}) {
  const folder = `debs/${name}_${version.replace(":", "_")}`;
  return {
    [`${folder}/DEBIAN/control`]:
      `Package: ${name}\nVersion: ${version}\nArchitecture: ${arch}\nMaintainer: Test\n${fields}Description: test\n`,
    [`${folder}/opt/${name}`]: `${name} ${version}\n`,
    ...postinst &&
      { [`${folder}/DEBIAN/postinst`]: { text: `#!/bin/sh\n${postinst}\n`, mode: 0o755 } },
  };
}

/** Makes these packages all that apt knows. */
async function publish(root, ...packages) {
  root.share.write(Object.assign({}, ...packages));
  await root.ok(`mkdir -p /srv/repo; cd /srv/repo; dpkg --add-architecture i386
    for folder in /share/debs/*; do
      file=\${folder##*/}.deb; dpkg-deb -Znone -b $folder $file >&2; dpkg-deb -f $file
      printf 'Filename: ./%s\\nSize: %s\\nSHA256: %.64s\\n\\n' $file $(stat -c %s $file) "$(sha256sum $file)"
    done > Packages
    echo 'deb [trusted=yes] copy:/srv/repo ./' > /etc/apt/sources.list`);
}

for (const [layer, apt] of [["bare", "apt 2"], ["sid", "apt 3"]]) {
  onRoot(
    layer,
    `${apt}: series, epochs, providers, architectures, failed scripts`,
    async (root) => {
      await publish(
        root,
        ...["1.7.1-1", "1.7.10-1", "1.70-1"].map((version) => deb("widget", version)),
        deb("dated", "1:2.39.5-1"),
        deb("renamed", "3.0-1", { fields: "Provides: former (= 2.5.1)\n" }),
        deb("foreign", "1.0", { arch: "i386" }),
        deb("good", "1.0"),
        deb("bad", "1.0", { postinst: "echo no room; exit 1" }),
      );
      await expectInstalls(root, "apt", ["widget=1.7", "dated=2.39", "former=2.5", "foreign"]);
      assertEquals(await root.ok("cat /opt/widget /opt/renamed"), "widget 1.7.10-1\nrenamed 3.0-1");
      await expectInstalls(root, "apt", ["widget=1.7.1"]);
      assertEquals(await root.ok("cat /opt/widget"), "widget 1.7.1-1");

      const errors = await expectOutcomes(root, "apt", {
        "dated=1:2": "unchanged",
        "foreign:i386": "unchanged",
        "widget=0:1.7": "unchanged",
        "dated=1": "failed",
        "good": "changed",
        "bad": "failed",
      });
      contains(errors, "No repository has version 1 of dated", "On offer: 1:2.39.5-1", "no room");
    },
  );
}
