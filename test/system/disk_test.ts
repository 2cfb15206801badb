import { assertEquals } from "@std/assert";
import { breakEveryWrite } from "../support/mixed_run.ts";
import { contains, Folder } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";

const LISTING =
  "cd /data/home; find . -mindepth 1 -printf '%p %m %l\\n' | sort; find . -type f -exec sha256sum {} + | sort";

for (const full of ["home", "state"]) {
  onRoot("bare", `with the ${full} on a tmpfs that fills up, nothing is lost`, async (root) => {
    root.share.write({
      "manifest.yaml": "environments: {main: {configs: app}}",
      "config/shared/app/setup.yaml": "copy: ['*']",
      ...Object.fromEntries(
        ["a", "b", "tree"].map((name) => [`config/shared/app/${name}`, name.repeat(20_000)]),
      ),
    });
    const dotfiles =
      "HOME=/data/home XDG_STATE_HOME=/data/state DENO_DIR=/tmp/deno dotfiles --dir /share";
    await root.ok(`mkdir -p /data/{home,state}; mount -t tmpfs -o size=1m tmpfs /data/${full}`);
    const codes = new Set();
    for (const free of [0, 4, 12, 28, 52, 84, 132]) {
      await root.ok(
        "rm -rf /data/{home,state}/*; cd /data/home; mkdir tree; for file in a b tree/c; do head -c 30000 /dev/urandom > $file; done",
      );
      const first = await root.ok(LISTING);
      await root.ok(
        `cat /dev/zero > /data/${full}/filler || true; truncate -s -${free}K /data/${full}/filler`,
      );
      const { code, stderr } = await root.run(dotfiles);
      codes.add(code);
      if (code) contains(stderr, "No space left", "Free some disk space");
      await root.ok(
        `rm /data/${full}/filler; ${dotfiles}; ${dotfiles} status --exit-code; ${dotfiles} uninstall`,
      );
      assertEquals(await root.ok(LISTING), first, `with ${free} KiB free`);
    }
    assertEquals(codes.difference(new Set([0])), new Set([1]));
  });
}

Deno.test("with the state on another file system, a SIGKILL at every fifth write loses nothing", async () => {
  const elsewhere = new Folder(Deno.makeTempDirSync({ dir: "/dev/shm" }));
  try {
    await breakEveryWrite("kill", {
      stride: 5,
      configure(box) {
        assertEquals(elsewhere.info(".").dev === box.home.info(".").dev, false);
        box.state = elsewhere;
        box.env.XDG_STATE_HOME = elsewhere.path;
      },
    });
  } finally {
    elsewhere.remove("");
  }
});

onRoot(
  "bare",
  "more than 200,000 files are refused, under a cap on memory and processor time",
  async (root) => {
    await root.ok(
      `mount -t tmpfs -o nr_inodes=300k tmpfs /mnt; mkdir -p /mnt/config/shared/app; cd /mnt/config/shared/app
    echo 'environments: {main: {configs: app}}' > /mnt/manifest.yaml; seq 200001 | xargs touch`,
    );
    const capped = "ulimit -t 30; DENO_V8_FLAGS=--max-old-space-size=256 dotfiles --dir /mnt";
    contains((await root.exits(2, capped)).stderr, "limit of 200,000 files");
    await root.ok(`rm /mnt/config/shared/app/1; ${capped} validate`);
  },
);
