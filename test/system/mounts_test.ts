import { assertEquals } from "@std/assert";
import { contains } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";

const APPLY = "dotfiles --dir /share";
const APP = "/share/config/shared/app";
const SOURCES = {
  "manifest.yaml": "environments: {main: {configs: app}}",
  "config/shared/app/.config/app/rc": "mine",
};

onRoot(
  "bare",
  "a fold that reaches the repository through a bind mount is unfolded",
  async (root) => {
    root.share.write(SOURCES);
    const before = root.share.snapshot();
    await root.ok(
      "mkdir /alias ~/.config; mount --bind /share /alias; ln -s /alias/config/shared/app/.config/app ~/.config/app",
    );
    await root.ok(`${APPLY}; test ! -L ~/.config/app; test -L ~/.config/app/rc`);
    assertEquals(root.share.snapshot(), before);
  },
);

onRoot(
  "bare",
  "no source is replaced, added to or moved through a bind mount in the home",
  async (root) => {
    root.share.write({
      ...SOURCES,
      "config/shared/app/.config/app/new.tmpl": "",
      "config/shared/app/file": "mine",
      "config/shared/app/folder": "",
    });
    const before = root.share.snapshot();
    await root.ok(
      `mkdir -p ~/.config/app ~/folder/disk; touch ~/file; mount --bind ${APP}/.config/app ~/.config/app
    mount --bind ${APP}/file ~/file; mount -t tmpfs tmpfs ~/folder/disk`,
    );
    for (const flag of ["--dry-run", "--force"]) {
      const { summary, stderr } = await root.json(`${APPLY} ${flag}`, undefined, 1);
      assertEquals(summary.failed, 4);
      contains(
        stderr,
        "inside the repository's config trees",
        "its own source",
        "something is mounted at /root/folder/disk",
      );
    }
    assertEquals(root.share.snapshot(), before);
  },
);

onRoot("disks", "on a disk that ignores case, two spellings are one file", async (root) => {
  root.share.write({
    "manifest.yaml": "environments: {main: {configs: [a, b]}}",
    "config/shared/a/setup.yaml": "copy: [.zshrc]",
    "config/shared/a/.zshrc": "first",
    "config/shared/a/.Xres": "a",
    "config/shared/b/.xres": "b",
    "disk.py": Deno.readTextFileSync(new URL("case_folding_disk.py", import.meta.url)),
  });
  await root.ok(
    "mkdir /lower /folding; python3 /share/disk.py /lower /folding; mkdir /folding/home",
  );
  const dotfiles = `HOME=/folding/home XDG_STATE_HOME=/state DENO_DIR=/tmp/deno ${APPLY}`;
  const { steps } = await root.json(dotfiles, undefined, 1);
  assertEquals(steps.map(({ result }) => result), ["failed", "changed", "failed"]);
  await root.ok(
    `echo edited > /folding/home/.zshrc; ${dotfiles} add /folding/home/.Zshrc --config b`,
  );
  assertEquals(root.share.holding("edited"), ["config/shared/a/.zshrc"]);
});

onRoot(
  "bare",
  "a drive in the home that is unmounted is not written to, nor forgotten",
  async (root) => {
    root.share.write({ ...SOURCES, "config/shared/app/.config/dropped": "" });
    const mount = "mount --bind /drive ~/.config";
    await root.ok(
      `mkdir -p /drive/app ~/.config; echo original > /drive/app/rc; ${mount}; ${APPLY}; umount ~/.config`,
    );
    root.share.remove("config/shared/app/.config/dropped");
    for (const command of ["apply", "undo", "uninstall"]) {
      contains(
        (await root.exits(1, `${APPLY} ${command}`)).stderr,
        "mounted at ~/.config is not there",
      );
    }
    assertEquals(
      await root.ok(`ls -A ~/.config; ${mount}; ${APPLY} -q uninstall; cd /drive; ls; cat app/rc`),
      "app\noriginal",
    );
  },
);
