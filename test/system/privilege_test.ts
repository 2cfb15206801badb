import { assertEquals } from "@std/assert";
import { contains, lacks } from "../support/sandbox.ts";
import { addUserWithPassword, typePasswordOnce } from "./password.ts";
import { onRoot } from "./root.ts";

const APPLY = "dotfiles --dir /share";
const manifest = (root, environment, top = "") =>
  root.share.write({
    "manifest.yaml": `${top}\nenvironments: {main: {${environment}}}`,
    "config/shared/app/.config/app/rc": "rc",
  });

onRoot(
  "access",
  "sudo's password is asked for once, in view; with no terminal the error shows the command",
  async (root) => {
    await addUserWithPassword(root);
    manifest(root, "hostname: web1, packages: [tree], shell: /bin/dash, configs: app");
    const { stderr, stdout } = await root.exits(1, APPLY, "ada");
    contains(stderr, "no terminal", "sudo apt-get install tree");
    contains(stdout, "✓ ~/.config/app/rc");

    contains(await typePasswordOnce(root, APPLY, /password for ada:/), "3 changed");
    await root.ok(APPLY, "ada");
  },
);

onRoot("sid", "sudo-rs asks once, and passes on input and secrets", async (root) => {
  await root.ok(
    "mkdir -p /etc/sudoers.d; echo '@includedir /etc/sudoers.d' > /etc/sudoers; ln -s /usr/bin/sudo-rs /usr/local/bin/sudo",
  );
  await addUserWithPassword(root);
  contains((await root.run("sudo --version", "ada")).output, "sudo-rs");
  manifest(
    root,
    `hostname: web1, shell: /bin/dash, runcmd: [{sudo: true, run: 'echo "$(id -un) $token" > /etc/made'}]`,
    "variables: {token: {value: hunter2, secret: true}}",
  );
  contains((await root.exits(1, APPLY, "ada")).stderr, "no terminal");
  // sudo-rs remembers a password only if it can see the session's leader, which `script` provides.
  await typePasswordOnce(root, `script -qec '${APPLY}' /dev/null`, /Password:/);
  assertEquals(
    await root.ok("hostname; cat /etc/hostname /etc/made; getent passwd ada | cut -d: -f7"),
    "web1\nweb1\nroot hunter2\n/bin/dash",
  );
});

onRoot(
  "access",
  "doas serves where there is no sudo, and secrets stay off command lines",
  async (root) => {
    await root.addUser("ada");
    await root.ok("rm /usr/bin/sudo; echo 'permit nopass ada' > /etc/doas.conf");
    manifest(
      root,
      `runcmd: [{sudo: true, run: 'echo "$(id -un) $token" > /etc/made; cat /proc/[0-9]*/cmdline > /etc/seen'}]`,
      "variables: {token: {value: hunter2, secret: true}}",
    );
    await root.ok(APPLY, "ada");
    assertEquals(await root.ok("cat /etc/made"), "root hunter2");
    lacks(await root.ok("cat /etc/seen"), "hunter2");
  },
);

onRoot(
  "fleet",
  "--user works with that user's groups and HOME, and root never writes through their links",
  async (root) => {
    await root.addUser("ada");
    const url = await root.publish("dots", {
      "manifest.yaml":
        "environments: {main: {configs: app, runcmd: ['echo $(id -Gn) $HOME $USER', {sudo: true, run: 'echo $(id -un) $HOME $USER ${BASH_ENV:-clean}'}]}}",
      "config/shared/app/.config/app/rc": "rc",
    });
    await root.ok(`cd /root; dotfiles init ${url} --user ada`);
    await root.ok("mkdir -m 770 /etc/private; ln -s /etc/private ~ada/.config");
    contains((await root.exits(1, "dotfiles --user ada")).stderr, "Permission denied");
    assertEquals(await root.ok("ls -A /etc/private; rm ~ada/.config"), "");
    assertEquals(
      (await root.json("cd /root; dotfiles --user ada --set BASH_ENV=/home/ada/x")).stderr,
      "ada users /home/ada ada\nroot /root ada clean\n",
    );
    assertEquals(await root.ok("find ~ada ! -user ada"), "");
    await root.exits(2, "dotfiles --user nobody-here");
    await root.exits(2, "dotfiles --user root", "ada");
  },
);

onRoot("fleet", "sudo dotfiles leaves nothing of root's in the caller's home", async (root) => {
  await root.addUser("ada", "NOPASSWD:SETENV: ALL");
  const url = await root.publish("dots", {
    "manifest.yaml": "environments: {main: {configs: app}}",
    "config/shared/app/rc": "rc",
  });
  await root.ok(
    `sudo -E /opt/dotfiles/dotfiles init ${url}; sudo -E /opt/dotfiles/dotfiles; test -L ~/rc`,
    "ada",
  );
  contains(await root.ok("sudo /opt/dotfiles/dotfiles --dir ~/.dotfiles", "ada"), "--user ada");
  await root.exits(2, "sudo /opt/dotfiles/dotfiles update --dir ~/.dotfiles", "ada");
  assertEquals(await root.ok("find ~ada ! -user ada"), "");
});

onRoot(
  "bare",
  "for a user who is not in /etc/passwd, everything but the login shell works",
  async (root) => {
    manifest(root, "configs: app, shell: /bin/dash, runcmd: [touch ~/ran]");
    await root.ok("install -d -o 4242 /home/ldap");
    const { steps } = await root.json(
      `HOME=/home/ldap USER=ldap setpriv --reuid 4242 --regid 4242 --clear-groups ${APPLY}`,
    );
    assertEquals(steps.map(({ result }) => result), ["changed", "skipped", "ran"]);
  },
);

onRoot("bare", "a shell that /etc/shells lacks is listed there", async (root) => {
  await root.ok("cp /bin/dash /usr/local/bin/mysh");
  manifest(root, "shell: mysh");
  await root.ok(APPLY);
  assertEquals(
    await root.ok("tail -1 /etc/shells; getent passwd root | cut -d: -f7"),
    "/usr/local/bin/mysh\n/usr/local/bin/mysh",
  );
  assertEquals((await root.json(APPLY)).summary.changed, 0);
});

onRoot(
  "bare",
  "in a container the mounted files are written in place, and the run converges",
  async (root) => {
    manifest(root, "hostname: web1");
    await root.ok(
      "for name in hosts hostname; do cp /etc/$name /run/$name; mount --bind /run/$name /etc/$name; done",
    );
    const confined = `setpriv --bounding-set -sys_admin ${APPLY}`;
    contains((await root.json(confined)).notes.join(), "--hostname web1");
    contains(
      await root.ok("hostname; cat /run/hostname /run/hosts"),
      /^fresh\nweb1\n[^]*127.0.1.1\tweb1$/,
    );
    assertEquals((await root.json(confined)).summary.changed, 0);
  },
);
