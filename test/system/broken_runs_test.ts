import { assertEquals } from "@std/assert";
import { breakSettings } from "../support/broken_settings.ts";
import { SUPPORT } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";
import { APT_REPOSITORY, KEYS } from "./vendor.ts";

const BROKEN =
  "/opt/dotfiles/deno run -A --no-config --preload=/share/fault.js /opt/dotfiles/dotfiles.js";
/** The ends of the scripts with which root writes, links and removes a file. */
const ROOTS_WRITES = /restorecon|mv -f| done dotfiles /;

/** Ada, with sudo, and her repository in /share/repo. */
async function machineOf(root) {
  await root.addUser("ada", "NOPASSWD: ALL");
  root.share.write({ "fault.js": Deno.readTextFileSync(`${SUPPORT}/fault.js`) });
  await root.ok("mkdir -p /share/repo; chown -R ada /share");
  return {
    run(words, fault) {
      const variables = Object.entries(fault ?? {}).map((pair) => pair.join("=")).join(" ");
      const program = fault ? `BOX=/share ${variables} ${BROKEN}` : "dotfiles";
      return root.run(`${program} --dir /share/repo ${words.join(" ")}`, "ada");
    },
    events: () => root.share.read("writes").split("\n"),
    forget: () => root.ok("rm -rf /home/ada/.local/state/dotfiles"),
  };
}

function writeRepository(root, environment, files = {}) {
  root.share.remove("repo/config");
  root.share.write({ "repo/manifest.yaml": `environments: {main: {${environment}}}` });
  for (const [name, text] of Object.entries(files)) {
    root.share.write({ [`repo/config/shared/system/${name}`]: text });
  }
}

/** Each path below some folders, with its owner, mode and bytes. */
const listing = (folders) =>
  `find ${folders} -printf '%p %y %m %u:%g %l\\n' -type f -exec cksum {} + | sort`;

onRoot("access", "a killed or failing run loses none of root's files, or groups", async (root) => {
  const machine = await machineOf(root);
  await root.ok(`cd /srv; echo first closed > closed; chmod 600 closed
    echo first dropped > dropped; chown daemon dropped; ln -s elsewhere pointer`);
  const stages = [
    { "srv/dropped": "ours", "srv/updated": "old" },
    { "srv/closed": "new", "srv/updated": "new", "srv/pointer": "new", "srv/deep/er": "new" },
  ];
  await breakSettings(machine, {
    want: (stage) =>
      writeRepository(root, `configs: [system], groups: [${stage ? "video" : "audio"}]`, {
        "setup.yaml": "root: true",
        ...stages[stage],
      }),
    look: () => root.ok(`${listing("/srv")}; id -nG ada`),
    changes: new RegExp(`${ROOTS_WRITES.source}|gpasswd`),
    async isSound(where) {
      const script = "grep -rhs '^first ' /srv /home/ada/.local/state | sort -u";
      assertEquals((await root.run(script)).stdout, "first closed\nfirst dropped\n", where);
    },
  });
});

onRoot(
  "managers",
  "a killed or failing run never leaves a source that breaks apt",
  async (root) => {
    await root.ok([KEYS, APT_REPOSITORY].join("\n"));
    const machine = await machineOf(root);
    await root.ok("cp -r /share/keys /share/repo/");
    const source = (suite, key) =>
      `{apt: {uri: "file:/srv/apt", suite: ${suite}, key: keys/${key}}}`;
    const sources = [
      `old: ${source("stable", "vendor.asc")}`,
      `new: ${source("next", "vendor.bin")}`,
    ];
    await breakSettings(machine, {
      want: (stage) => writeRepository(root, `package-manager: apt, sources: {${sources[stage]}}`),
      look: () => root.ok(listing("/etc/apt")),
      changes: ROOTS_WRITES,
      isSound: () => root.ok("apt-get update --error-on=any"),
    });
  },
);

onRoot("desktop", "a killed or failing run loses no dconf value", async (root) => {
  const machine = await machineOf(root);
  await root.ok(
    "printf '[a]\\nsize=1\\ndropped=1\\nothers=1' | dbus-run-session dconf load /",
    "ada",
  );
  const keys = ["size: 2, dropped: 2, gone: 2", "size: 3, new: true"];
  await breakSettings(machine, {
    want: (stage) => writeRepository(root, `dconf: {/a: {${keys[stage]}}}`),
    look: () => root.ok("dconf dump /", "ada"),
    changes: /dconf (load|reset)/,
  });
});

const unit = (word) =>
  `[Service]\nExecStart=/bin/sleep 999\nEnvironment=WORD=${word}\n[Install]\nWantedBy=default.target\n`;

onRoot("systemd", "a killed or failing run of services ends right", async (root) => {
  const machine = await machineOf(root);
  root.share.write({ "units/added.service": unit(), "units/dropped.service": unit() });
  await root.ok("cp /share/units/* /lib/systemd/system/");
  await breakSettings(machine, {
    want: (stage) =>
      writeRepository(root, `configs: [system], services: [own, ${stage ? "added" : "dropped"}]`, {
        "setup.yaml": "root: true",
        "etc/systemd/system/own.service": unit(stage),
      }),
    look: () =>
      root.ok(`${listing("/etc/systemd/system")}; systemctl is-active own added dropped || :`),
    inEffect: () =>
      root.ok("grep -z WORD /proc/$(systemctl show -P MainPID own)/environ | tr -d '\\0'"),
    changes: /systemctl (enable|disable|start|stop|try-|daemon-reload)|restorecon/,
  });
}, { booted: true });
