import { assertEquals } from "@std/assert";
import { program, tarGz } from "../support/archives.ts";
import { contains, ROOT } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";

const MANIFEST = `binaries:
  scripted:
    version: "1.0"
    source: github:o/scripted
    asset-pattern: s-{{os}}-{{arch}}.tar.gz
    platform-map: { linux-amd64: { os: linux, arch: any }, linux-arm64: { os: linux, arch: any } }
    dependencies: [wget, tar]
    install-script: wget -qO- "{{downloadUrl}}" | tar -xz -C ~/.local --strip-components=1
  built-in: { source: "github:o/built-in", asset-pattern: b }
environments:
  base: { configs: [bin] }
  linux-vm:
    extends: [base]
    requires: [TARGET_HOSTNAME]
    os: linux
    hostname: $TARGET_HOSTNAME
    shell: zsh
    packages:
      package: [{ name: jq, post-install: jq --version > ~/installed }]
      formula: [tree]
      binary: [scripted, built-in]
    configs: [{ name: ssh, post-link: touch ~/linked, post-link-comment: Add your key. }]
    ssh_keygen: [{ type: ed25519, comment: $USER@$TARGET_HOSTNAME }]
    runcmd:
      - mkdir -p ~/{tmp,projects}
      - { script: init/$DOTFILES_OS/*.sh, once: true, sudo: true }
`;

async function prepare(root) {
  root.share.write({
    "manifest.yaml": MANIFEST,
    "config/shared/jq/.jq": "",
    "config/shared/bin/hello": { text: program("hello"), mode: 0o755 },
    "config/shared/ssh/.ssh/config": { text: "Host x\n  User from-config\n", mode: 0o664 },
    "init/linux/1.sh": 'echo "$(id -un) for $USER on $TARGET_HOSTNAME" > /etc/made',
  });
  await root.ok("chmod 664 /share/config/shared/ssh/.ssh/config");
  await root.github.release("o/scripted", "v1.0", {
    "s-linux-any.tar.gz": await tarGz({ "s/bin/scripted": program("scripted") }),
  });
  await root.github.release("o/built-in", "v2", { b: program("built-in") });
}

const APPLY = "dotfiles --dir /share --environment linux-vm --set TARGET_HOSTNAME=web1";

async function expectFinished(root, user) {
  const name = user ?? "root";
  assertEquals(
    await root.ok(
      "hostname; cat /etc/hostname; getent hosts web1 | tr -s ' '; cat /etc/made",
      user,
    ),
    `web1\nweb1\n127.0.1.1 web1\nroot for ${name} on web1`,
  );
  contains(
    await root.ok(`getent passwd ${name}; cat /etc/shells`),
    /^.*:\/(usr\/)?bin\/zsh\n[^]*bin\/zsh/,
  );
  assertEquals(
    await root.ok(
      "cd; tree --version >/dev/null; .local/bin/scripted; .local/bin/built-in; bin/hello; readlink .jq; ls linked; ls -d projects",
      user,
    ),
    "scripted\nbuilt-in\nhello\n/share/config/shared/jq/.jq\nlinked\nprojects",
  );
  contains(
    await root.ok("cat ~/installed; ssh-keygen -l -f ~/.ssh/id_ed25519; ssh -G x", user),
    "jq-1.",
    `${name}@web1 (ED25519)`,
    "user from-config",
  );
  assertEquals(await root.ok(`find ~${name} ! -user ${name}`), "");
  root.github.requests = [];
  // Without sudo on the machine, a run that asked for root would fail.
  await root.ok("rm -f /usr/bin/sudo /usr/bin/doas");
  const { summary } = await root.json("dotfiles", user);
  assertEquals([summary.changed, summary.ran, root.github.requests], [0, 1, []]);
}

onRoot("bare", "a bare Debian is finished in one run, as root", async (root) => {
  await prepare(root);
  contains((await root.json(APPLY)).notes.join(), "Add your key.", "ssh-ed25519 ");
  await expectFinished(root);
});

onRoot(
  "access",
  "a run that fails midway, as a user with sudo, is finished by the next",
  async (root) => {
    await prepare(root);
    await root.addUser("ada", "NOPASSWD: ALL");
    root.share.write({
      "manifest.yaml": MANIFEST.replace("[tree]", "[tree, no-such-package]").replace(
        '"1.0"',
        '"9.9"',
      ).replace("touch ~/linked", "exit 3"),
    });
    const { steps, stderr, step } = await root.json(APPLY, "ada", 1);
    const named = (result) =>
      steps.filter((each) => each.result === result).map(({ name }) => name);
    assertEquals(named("failed"), ["no-such-package", "scripted", "ssh: post-link"]);
    assertEquals([named("skipped"), step("tree").result], [[
      "mkdir -p ~/{tmp,projects}",
      "init/linux/*.sh",
    ], "changed"]);
    contains(stderr, "Unable to locate package no-such-package", "HTTP 404", "exit code 3");
    root.share.write({ "manifest.yaml": MANIFEST });
    await root.ok(APPLY, "ada");
    await expectFinished(root, "ada");
  },
);

onRoot(
  "bare",
  "the starter's linux-vm, set up by root for a user who has no sudo",
  async (root) => {
    await root.addUser("ada");
    Deno.copyFileSync(`${ROOT}/manifest.yaml`, root.share.at("manifest.yaml"));
    await new Deno.Command("cp", { args: ["-R", `${ROOT}/config`, root.share.path] }).output();
    await root.ok(`${APPLY} --user ada`);
    assertEquals((await root.json("dotfiles --user ada")).summary.changed, 0);
    assertEquals(
      await root.ok(
        "zsh -ic 'echo $EDITOR; fd --version >/dev/null; git config pull.ff' 2>/dev/null",
        "ada",
      ),
      "nvim\nonly",
    );
    assertEquals(await root.ok("find ~ada ! -user ada; ls -A /root | grep -x .local || true"), "");
  },
);
