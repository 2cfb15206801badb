import { assertEquals } from "@std/assert";
import { exampleText } from "../support/docs_examples.ts";
import { contains, lacks } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";

const key = (name, type, value, more = "") =>
  `<key name="${name}" type="${type}"><default>${value}</default>${more}</key>`;
const SCHEMAS = `<schemalist><schema id="org.test.App" path="/org/test/app/">
  ${key("delay", "u", "1")} ${key("names", "as", "['a']")} ${key("scale", "d", "1")}
  ${key("pairs", "a(ss)", "[]")} ${key("level", "i", "1", '<range min="1" max="5"/>')}
</schema><schema id="org.gnome.desktop.session" path="/org/gnome/desktop/session/">
  ${key("idle-delay", "u", "1")}
</schema><schema id="org.gnome.desktop.input-sources" path="/org/gnome/desktop/input-sources/">
  ${key("sources", "a(ss)", "[]")}
</schema></schemalist>`;

async function desktop(root) {
  await root.addUser("ada");
  root.share.write({ "test.gschema.xml": SCHEMAS });
  await root.ok(`cd /usr/share/glib-2.0/schemas; cp /share/*.xml .; glib-compile-schemas .`);
  return {
    run: (words = "", code = 0) => root.json(`dotfiles --dir /share/repo ${words}`, "ada", code),
    write: (lines) => root.ok(`dbus-run-session -- bash -e <<'END'\n${lines}\nEND`, "ada"),
    dump: () => root.ok("dconf dump /", "ada"),
    async want(text) {
      root.share.write({ "repo/manifest.yaml": text });
      await root.ok("chown -R ada /share/repo");
    },
  };
}

const manifest = (keys) => `environments:\n  main:\n    dconf:\n${keys.replace(/^/gm, "      ")}\n`;

onRoot(
  "desktop",
  "dconf with no bus: types, drift, carry back, undo, drop and locks",
  async (root) => {
    const { run, write, dump, want } = await desktop(root);
    const keys = manifest(
      `/org/test/app/: { delay: 77, names: [], scale: 1.1, pairs: [[a, b]] } # kept
/org/free:
  count: 5
  gone: null
  odd: null
  text: "it's \\"a\\"\\n\\\\ é=[x] "
  deep/size: { gvariant: "(800, uint32 600)" }
  deep/map: { value: { gvariant: '{"a": <[1, 2.5]>}' }, when: { os: linux } }
  mac: { when: { os: macos }, a: 1 }
/org/not: { value: 1, when: { os: macos } }`,
    );
    await want(keys);
    await run("--dry-run");
    await root.ok("test ! -e ~/.cache/dconf", "ada");

    await write(`dconf write /org/test/app/delay 77
dconf write /org/free/count 'int64 1'
dconf write /org/free/gone "[b'a\\\\001', [byte 0xff]]"
dconf write /org/free/odd "(@mi nothing, just 1, objectpath '/a', @a{sv} {}, (1e300,), -inf, {1, 2})"`);
    const original = await dump();
    await root.ok("dotfiles --user ada --dir /share/repo");
    const applied = await dump();
    contains(
      applied,
      ...[
        "delay=uint32 77",
        "names=@as []",
        "pairs=[('a', 'b')]",
        "count=int64 5",
        "(800, uint32 600)",
      ],
      ...[`text="it's \\"a\\"\\n\\\\ é=[x] "`, "map={'a': <[1.0, 2.5]>}"],
    );
    lacks(applied, "gone", "odd", "mac", "not");
    assertEquals(await root.ok("gsettings get org.test.App delay", "ada"), "uint32 77");
    assertEquals((await run()).summary.changed, 0);
    await run("undo");
    assertEquals(await dump(), original);
    await run();

    await write(`gsettings set org.test.App delay 5; dconf reset /org/test/app/scale
dconf write /org/free/count 'int64 6'; dconf write /org/free/deep/size '(800, 600)'`);
    assertEquals((await run()).step("/org/free/deep/size").state, "system_changed");
    contains(await root.ok("dotfiles diff", "ada"), "-5", "+77");
    await run("add");
    const carried = root.share.read("repo/manifest.yaml");
    contains(carried, "delay: 5,", "scale: null", "# kept", '"int64 6"', 'gvariant: "(800, 600)"');
    const { summary } = await run();
    assertEquals([summary.changed, summary.kept], [0, 0]);

    await write("gsettings set org.test.App delay 6");
    await want(carried.replace("delay: 5", "delay: 7"));
    assertEquals((await run("", 1)).step("/org/test/app/delay").state, "conflict");
    await run("--force");
    contains(await dump(), "delay=uint32 7\n");

    await root.ok(`mkdir -p /etc/dconf/{profile,db/site.d/locks}; cd /etc/dconf
    printf 'user-db:user\\nsystem-db:site\\n' > profile/user
    printf '[org/site]\\nfixed=1\\nagreed=1\\nsoft=1\\nunset=1\\n' > db/site.d/keys
    printf '/org/site/fixed\\n/org/site/agreed\\n' > db/site.d/locks/keys; dconf update`);
    await want(manifest(`/org/site/: { fixed: 2, agreed: 1, soft: 2, unset: null, list: [] }
/org/test/app/: { level: 9, delay: -1 }`));
    const { step } = await run("", 1);
    contains(step("/org/site/fixed").error, "locked");
    contains(step("/org/site/list").error, "type");
    contains(step("/org/test/app/level").error, "does not allow");
    contains(step("/org/test/app/delay").error, 'type, "u"');
    assertEquals(["agreed", "unset", "soft"].map((name) => step(`/org/site/${name}`).result), [
      "unchanged",
      "unchanged",
      "changed",
    ]);
    await run("uninstall");
    await root.ok("rm /etc/dconf/profile/user");
    assertEquals(await dump(), original);

    assertEquals((await run("--home ~/trial")).summary.skipped, 7);
    await root.ok("rm /usr/bin/dconf");
    assertEquals((await run()).summary.skipped, 7);
  },
);

onRoot(
  "desktop",
  "the dconf example reaches a running session, also under --user",
  async (root) => {
    const { dump, want } = await desktop(root);
    await want(exampleText("preferences.md, GNOME and dconf, yaml", root.github));
    await root.ok("systemctl start user@$(id -u ada); rm /usr/bin/dbus-run-session");
    await root.ok("dotfiles --user ada --dir /share/repo");
    contains(await dump(), "'prefer-dark'", "uint32 600", "[('xkb', 'us'), ('xkb', 'de')]");

    const bus = "DBUS_SESSION_BUS_ADDRESS=unix:path=/run/user/$UID";
    assertEquals((await root.json(`${bus}/bus dotfiles`, "ada")).summary.changed, 0);
    await root.ok(`${bus}/bus dotfiles undo`, "ada");
    assertEquals(await dump(), "");
    await root.ok(`${bus}/stale dotfiles --dir /share/repo`, "ada");
    await root.ok("systemctl stop user@$(id -u ada) user-runtime-dir@$(id -u ada)");
    contains((await root.exits(1, "dotfiles uninstall", "ada")).output, "needs a session bus");
  },
  { booted: true },
);
