import { assertEquals } from "@std/assert";
import { contains } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";
import { APPLY } from "./wanting.ts";

const wantName = (root, name) =>
  root.share.write({ "manifest.yaml": `environments: {main: {hostname: ${name}}}` });

/** Puts a script ahead of the real program. */
function shadow(root, name, script) {
  root.share.write({ [name]: { text: `#!/bin/sh\n${script}\n`, mode: 0o755 } });
  return root.ok(`cp /share/${name} /usr/local/bin/`);
}

onRoot(
  "systemd",
  "under systemd, hostnamectl sets the name, or it is set without",
  async (root) => {
    await root.addUser("ada", "NOPASSWD: ALL");
    const names = "hostname; cat /etc/hostname; grep 127.0.1.1 /etc/hosts | tail -1";
    wantName(root, "web1.example");
    const { output } = await root.exits(0, `${APPLY} --verbose`, "ada");
    assertEquals(output.match(/hostnamectl set-hostname|tee \/etc\/hostname|hostname web1/g), [
      "hostnamectl set-hostname",
    ]);
    assertEquals(
      await root.ok(`hostnamectl --static; ${names}`),
      "web1.example\nweb1.example\nweb1.example\n127.0.1.1\tweb1.example web1",
    );
    assertEquals((await root.json(APPLY, "ada")).summary.changed, 0);

    await root.ok("systemctl mask --now systemd-hostnamed");
    wantName(root, "web2");
    await root.ok(APPLY, "ada");
    assertEquals(await root.ok(names), "web2\nweb2\n127.0.1.1\tweb2");
  },
  { booted: true },
);

onRoot(
  "access",
  "/etc/hosts keeps its bytes, has a backup, and loses the old name",
  async (root) => {
    await root.addUser("ada", "NOPASSWD: ALL");
    const bytes = (text) => Uint8Array.from(text, (letter) => letter.charCodeAt(0));
    const rest = "# caf\xe9 \\c 100%\x001\r\n10.0.0.1 web1\n\n";
    root.share.write({
      before: bytes(`127.0.1.1 fresh mine\n${rest}`),
      after: bytes(`127.0.1.1 mine\n${rest}`),
    });
    wantName(root, "web1");
    await root.ok("cat /share/before > /etc/hosts");
    await root.ok(`${APPLY}; cmp /share/after /etc/hosts`, "ada");
    await root.ok("cmp /share/before $(find ~ada/.local/state -type f -path '*/etc/hosts')");
    assertEquals((await root.json(APPLY, "ada")).summary.changed, 0);
  },
);

onRoot("bare", "a name that does not take is a failure", async (root) => {
  wantName(root, "web1");
  const expectFailure = async (...parts) => contains((await root.exits(1, APPLY)).stderr, ...parts);
  // Without systemd running, its program is left alone.
  await shadow(root, "hostnamectl", "touch /run/called");
  await root.ok("mount --bind -o ro /etc/hosts /etc/hosts");
  await expectFailure("Check that root can write /etc/hosts");
  assertEquals(await root.ok("hostname; cat /etc/hostname; umount /etc/hosts"), "fresh\nfresh");

  await shadow(root, "tee", '[ "$1" = /etc/hostname ] || exec /usr/bin/tee "$@"');
  await expectFailure("/etc/hostname says fresh");
  await root.ok("rm /usr/local/bin/tee");
  await shadow(root, "hostname", "true");
  await expectFailure("the kernel says fresh");
  await shadow(root, "hostname", "echo out of order; exit 1");
  await expectFailure("Cannot set the hostname to web1", "out of order");

  await root.ok(`rm /usr/local/bin/hostname /bin/hostname; ${APPLY}`);
  assertEquals(await root.ok("uname -n; test ! -e /run/called"), "web1");
});

onRoot("bare", "/etc/hosts is written when it is behind, and only then", async (root) => {
  wantName(root, "fresh");
  await root.ok(`echo '::1 web1' > /etc/hosts; ${APPLY}`);
  assertEquals(await root.ok("cat /etc/hosts"), "::1 web1\n127.0.1.1\tfresh");
  wantName(root, "web1");
  await root.ok(`echo '::1 web1' > /etc/hosts; mount --bind -o ro /etc/hosts /etc/hosts; ${APPLY}`);
  assertEquals(await root.ok("hostname"), "web1");
});
