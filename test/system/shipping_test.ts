import { assert, assertEquals } from "@std/assert";
import {
  contains,
  exec,
  expectCode,
  Folder,
  PLATFORM,
  reportOf,
  ROOT,
  scenario,
} from "../support/sandbox.ts";
import { CACHE } from "./layers.ts";
import { onRoot, Root } from "./root.ts";

const DOTFILES = {
  "manifest.yaml": `environments:
  other:
  linux-vm:
    requires: [TARGET_HOSTNAME]
    hostname: $TARGET_HOSTNAME
    shell: /bin/dash
    configs: [app]
    runcmd: [{run: 'printf %s "$NOTE" > ~/note', creates: ~/note}, {script: check.sh}]`,
  "check.sh": 'test "$NOTE" != fail',
  "config/shared/app/.config/app/rc": "rc",
};
const ODD = `it's "$(x)" $HOME ~ #: \\ é`;
const quoted = (text) => `'${text.replaceAll("'", `'\\''`)}'`;
const ARCHIVE = `dotfiles-${PLATFORM}.tar.gz`;

const build = (args, options) =>
  exec([Deno.execPath(), "run", "-A", `${ROOT}/scripts/build.ts`, ...args], options);

for (const user of [undefined, "ada"]) {
  onRoot(
    "access",
    `curl | bash finishes a machine with no Deno and no git, as ${user ?? "root"}`,
    async (root) => {
      const release = `${root.github.url}/release`;
      expectCode(
        await build(["--portable", "--release-url", release, "--out", root.files.at("dist")]),
        0,
      );
      root.serve("release", root.files.at("dist"));
      if (user) await root.addUser(user, "NOPASSWD: ALL");
      await root.ok(
        "umount /opt/dotfiles; mount -t tmpfs -o noexec tmpfs /tmp; ! command -v git deno dotfiles",
      );
      const line = `unset HOME; curl -fsSL ${release}/bootstrap.sh | bash -s -- --repo ${await root
        .publish("dots", DOTFILES)} -e linux-vm --set TARGET_HOSTNAME=web1`;

      const genuine = root.github.routes.get(`/release/${ARCHIVE}`);
      root.github.routes.set(`/release/${ARCHIVE}`, "something else");
      contains((await root.exits(1, line, user)).stderr, "checksum");
      assertEquals(
        await root.ok("find ~/.local ! -type d; ls -d ~/.dotfiles 2>/dev/null || true", user),
        "",
      );
      root.github.routes.set(`/release/${ARCHIVE}`, genuine);

      await root.ok(line, user);
      assertEquals(await root.ok("hostname; cat ~/.config/app/rc", user), "web1\nrc");
      root.github.requests = [];
      assertEquals((await root.json(line, user)).summary.changed, 0);
      assertEquals(root.github.requests.map(({ path }) => path), [
        "/release/bootstrap.sh",
        "/release/SHA256SUMS",
      ]);
      contains(await root.ok("~/.local/bin/dotfiles cloud-init o/r", user), release);
    },
  );
}

/** Serves the repositories in a folder on loopback, pushes included. */
function startGitDaemon(folder) {
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  probe.close();
  const { port } = probe.addr;
  const flags = ["--listen=127.0.0.1", `--port=${port}`, "--export-all", "--enable=receive-pack"];
  const daemon = new Deno.Command("git", {
    args: ["daemon", ...flags, `--base-path=${folder}`],
    stdout: "null",
    stderr: "null",
  }).spawn();
  return {
    url: `git://127.0.0.1:${port}`,
    async [Symbol.asyncDispose]() {
      daemon.kill();
      await daemon.status;
    },
  };
}

onRoot("access", "an edit on one new machine reaches another by sync", async (first) => {
  await using second = await Root.of("access");
  await using daemon = startGitDaemon(first.share.path);
  await first.publish("dots", DOTFILES);
  expectCode(
    await exec(["git", "clone", "-q", "--bare", "dots", "dots.git"], { cwd: first.share.path }),
    0,
  );
  const release = `${first.github.url}/release`;
  const dist = first.files.at("dist");
  expectCode(await build(["--portable", "--release-url", release, "--out", dist]), 0);
  first.serve("release", dist);
  for (const [name, root] of Object.entries({ first, second })) {
    await root.ok("umount /opt/dotfiles; ! command -v git deno dotfiles");
    const line = `curl -fsSL ${release}/bootstrap.sh | bash -s -- --repo ${daemon.url}/dots.git ` +
      `--environment linux-vm --set TARGET_HOSTNAME=${name}`;
    await root.ok(line);
    assertEquals([await root.ok("hostname"), (await root.json(line)).summary.changed], [name, 0]);
  }
  await first.ok(
    `git config --global user.name Test; git config --global user.email test@example.invalid
    echo edited > ~/.config/app/rc; ~/.local/bin/dotfiles sync --yes`,
  );
  await second.ok("~/.local/bin/dotfiles sync --yes");
  assertEquals(await second.ok("cat ~/.config/app/rc"), "edited");
});

for (const fails of [false, true]) {
  onRoot(
    "fleet",
    `the real cloud-init ${
      fails ? "reports a failed apply" : "accepts the user-data, and finishes a home"
    }`,
    async (root) => {
      await root.publish("dots", DOTFILES);
      assertEquals(await root.ok("ip -o link | cut -d: -f2"), "lo");
      const server = "http://127.0.0.1:8000";
      await root.ok(`(cd /; setsid python3 -m http.server -b 127.0.0.1 8000 >/dev/null 2>&1 &)
      curl -s --retry 30 --retry-connrefused --retry-delay 1 -o /dev/null ${server}/release/SHA256SUMS
      printf 'datasource_list: [NoCloud]\\nnetwork: {config: disabled}\\n' > /etc/cloud/cloud.cfg.d/99-test.cfg
      mkdir -p /var/lib/cloud/seed/nocloud; cd /var/lib/cloud/seed/nocloud
      printf 'instance-id: one\\nlocal-hostname: from-the-cloud\\n' > meta-data
      dotfiles cloud-init ${server}/share/dots/.git --release-url ${server}/release -e linux-vm --user ada \\
        --set TARGET_HOSTNAME=web1 --set NOTE=${quoted(fails ? "fail" : ODD)} > user-data
      cloud-init schema --config-file user-data; umount /opt/dotfiles`);
      const boot = () =>
        root.run(
          "unset HOME; cd /; cloud-init init --local; cloud-init init; cloud-init modules --mode config || true; cloud-init modules --mode final",
        );
      const { output } = await boot();
      const errors =
        JSON.parse(await root.ok("cat /var/lib/cloud/data/status.json")).v1["modules-final"].errors;
      assertEquals(errors.some((error) => error.includes("scripts-user")), fails, output);
      if (fails) return contains((await root.run("cloud-init status")).stdout, "error");
      assertEquals(
        await root.ok("cat ~ada/.config/app/rc ~ada/note; find ~ada ! -user ada"),
        `rc${ODD}`,
      );
      await boot();
      assertEquals(await root.ok("hostname; cat /etc/hostname"), "web1\nweb1");
      assertEquals((await root.json("dotfiles", "ada")).summary.changed, 0);
    },
    { offline: true },
  );
}

async function startSshd(root, publicKey) {
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  probe.close();
  await root.addUser("ada");
  await root.ok(
    `umount /opt/dotfiles; mkdir -p /run/sshd ~/.ssh; echo '${publicKey}' > ~/.ssh/authorized_keys
    /usr/sbin/sshd -o ListenAddress=127.0.0.1 -o UsePAM=no -p ${probe.addr.port}`,
  );
  return probe.addr.port;
}

onRoot(
  "fleet",
  "the real Ansible converges two hosts, and reports changes truthfully",
  async (control) => {
    await using one = await Root.of("fleet");
    await using two = await Root.of("fleet");
    const key = await control.ok(
      "ssh-keygen -q -t ed25519 -N '' -f ~/.ssh/id_ed25519; cat ~/.ssh/id_ed25519.pub",
    );
    control.serve("release", `${CACHE}/release`);
    const hosts = {};
    for (const [name, root] of Object.entries({ one, two })) {
      hosts[name] = {
        ansible_host: "127.0.0.1",
        ansible_port: await startSshd(root, key),
        dotfiles_set: { TARGET_HOSTNAME: name, NOTE: ODD },
      };
    }
    const vars = {
      dotfiles_release_url: `${control.github.url}/release`,
      dotfiles_repo: await control.publish("dots", DOTFILES),
      dotfiles_environment: "linux-vm",
      dotfiles_user: "ada",
    };
    control.share.write({
      "hosts.json": JSON.stringify({ all: { hosts, vars } }),
      "play.yml": Deno.readTextFileSync(`${ROOT}/docs/ansible/dotfiles.yml`),
    });
    const changes = async (flags = "") => {
      const output = await control.ok(
        `ANSIBLE_HOST_KEY_CHECKING=false ANSIBLE_PIPELINING=true ansible-playbook -i /share/hosts.json /share/play.yml ${flags}`,
      );
      return Array.from(output.matchAll(/ changed=(\d+)/g), ([, count]) => Number(count));
    };
    assertEquals([await changes("--check"), await one.ok("hostname; ls /usr/local/bin")], [
      [1, 1],
      "fresh",
    ]);
    assertEquals(await changes(), [3, 3]);
    assertEquals([
      await one.ok("hostname; cat ~ada/note; find ~ada ! -user ada"),
      await two.ok("hostname"),
    ], [`one\n${ODD}`, "two"]);
    assertEquals(await changes(), [0, 0]);
    await two.ok("rm ~ada/.config/app/rc");
    assertEquals(await changes("--check"), [0, 1]);
    await two.ok("test ! -e ~ada/.config/app/rc");
  },
);

scenario("the build refuses a compiled program that does not answer as dotfiles", async (box) => {
  const result = await build(["--out", box.root.at("dist")], {
    env: { DENORT_BIN: Deno.execPath() },
  });
  contains(expectCode(result, 1).stderr, "must not be shipped");
  assert(!box.root.has("dist"));
});

scenario("the compiled program has no code cache, and no use for a package.json", async (box) => {
  box.root.write({ "script.js": "" });
  const script = `import { compile } from "${ROOT}/scripts/compile.ts";
    await compile("${box.root.at("script.js")}", "${PLATFORM}", "${
    new Folder(box.root.at("out")).path
  }");`;
  // Deno as the runtime gives no working program, but the same settings inside it.
  const env = { DENORT_BIN: Deno.execPath() };
  expectCode(await exec([Deno.execPath(), "eval", script], { cwd: ROOT, env }), 0);
  const settings = `grep -aoE '"(code_cache_key|entrypoint_key)":[^,]*' dotfiles | sort; ls`;
  assertEquals(
    await box.sh(settings, box.root.at("out")),
    '"code_cache_key":null\n"entrypoint_key":"dotfiles.mjs"\ndotfiles\n',
  );
});

onRoot("bare", "as root, the portable build keeps no code in a shared folder", async (root) => {
  await root.ok("HOME=/tmp dotfiles --version; XDG_CACHE_HOME=/tmp dotfiles --version");
  assertEquals(await root.ok("ls -A /tmp; ls -d /var/cache/dotfiles"), "/var/cache/dotfiles");
});

scenario("the portable build says so when its chunks are gone, cut or another's", async (box) => {
  const [script, chunks] = ["js", "chunks"].map((ending) =>
    Deno.readTextFileSync(`${CACHE}/program/dotfiles.${ending}`)
  );
  const start = () => box.exec([Deno.execPath(), "run", "-A", "dotfiles.js", "--version"]);
  box.root.write({ "dotfiles.js": script });
  contains(expectCode(await start(), 1).stderr, "dotfiles.chunks", "No such file", "Install it");
  for (const text of [chunks.slice(0, -1), `x${chunks.slice(1)}`]) {
    box.root.write({ "dotfiles.chunks": text });
    contains(expectCode(await start(), 1).stderr, "not of this build, or not whole");
  }
  box.root.write({
    "dotfiles.chunks": chunks.slice(0, 16) + chunks.slice(16).replaceAll("{", "\0"),
  });
  contains(expectCode(await start(), 1).stderr, "are damaged");
  box.root.write({ "dotfiles.chunks": chunks });
  contains(expectCode(await start(), 0).stdout, "dotfiles ");
});

onRoot("bare", "--user works from an install that only root can read", async (root) => {
  await root.addUser("ada");
  await root.ok(`cp -r /opt/dotfiles /root/own; chmod 700 /root
    echo 'environments: {main: {edits: {~/rc: {block: x}}}}' > /share/manifest.yaml`);
  await root.ok("/root/own/dotfiles --user ada --dir /share; grep -x x ~ada/rc");
  const { output } = await root.run("/root/own/dotfiles --user ada uninstall --purge --dry-run");
  assert(!output.includes("Permission denied"), output);
  contains(
    (await root.exits(1, ": > /root/own/dotfiles.js; /root/own/dotfiles")).stderr,
    "damaged",
  );
});

onRoot("fleet", "the workflow's smoke test passes on the portable build", async (root) => {
  const parts = ["manifest.yaml", "config", "scripts"].map((name) => `${ROOT}/${name}`);
  expectCode(await exec(["cp", "-R", ...parts, root.share.path]), 0);
  await root.addUser("ada", "NOPASSWD: ALL");
  await root.ok("umount /opt/dotfiles");
  contains(await root.ok("/share/scripts/smoke.sh /release", "ada"), "ok: the temporary folder");
  contains((await root.exits(1, "/share/scripts/smoke.sh /release 0.0", "ada")).stderr, "version");
}, { offline: true });

scenario("deno task install gives a dotfiles that outlives the clone", async (box) => {
  box.app({ "rc.tmpl": "{{@@ 6 * 7 @@}}" });
  await box.sh(
    `mkdir "$BOX/clone"; cd "${ROOT}"; cp -R deno.json deno.lock main.ts lib scripts "$BOX/clone"
    cd "$BOX/clone"; "${Deno.execPath()}" task install; cd /; rm -rf "$BOX/clone"`,
  );
  const result = await box.exec([box.home.at(".local/bin/dotfiles"), "--json"], {
    env: { DENO_DIR: box.root.at("empty") },
  });
  assertEquals([reportOf(expectCode(result, 0)).summary.changed, box.home.read("rc")], [1, "42"]);
});

scenario(
  "deno task install and bootstrap.sh clear each other's files, and no others",
  async (box) => {
    const store = new Folder(box.home.at(".local/share/dotfiles/releases"));
    const current = () => box.home.link(".local/bin/dotfiles").split("/").at(-2);
    const fromSource = () => box.sh(`"${Deno.execPath()}" task install`, ROOT);
    store.write({ "source-1/dotfiles": "mine" });
    box.home.write({ ".local/bin/dotfiles": { link: store.at("source-1/dotfiles") } });
    contains(await fromSource(), `Left ${store.at("source-1")}:`);
    assertEquals(await box.sh(`cat "${store.path}"/link.before-*`), "mine");

    const first = current();
    box.env.DOTFILES_RELEASE_URL = `file://${CACHE}/release`;
    await box.sh("bash bootstrap.sh --version", ROOT);
    assert(!store.has(first));

    const second = current();
    await box.sh(`cp -R ${second} copy`, store.path);
    store.write({ [`${second}/notes`]: "mine", [`${second}/dotfiles.js`]: "mine" });
    await fromSource();
    assertEquals(
      await box.sh(`ls ${second}; ls copy | wc -l`, store.path),
      "dotfiles.js\nnotes\n4\n",
    );
    assertEquals(store.read("source-1/dotfiles"), "mine");
  },
  ["curl"],
);
