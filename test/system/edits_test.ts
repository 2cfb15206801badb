import { assertEquals } from "@std/assert";
import { contains } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";

onRoot("bare", "edits: root's files and a drive that is away are left alone", async (root) => {
  await root.addUser("ada");
  const want = (...paths) =>
    root.share.write({
      "manifest.yaml": `environments: {main: {edits: {${
        paths.map((path) => `${path}: {block: x}`)
      }}}}`,
    });
  const run = (code) => root.json("dotfiles --dir /share", "ada", code);

  await root.ok(
    `cd ~ada; echo a | tee /etc/open /etc/closed roots locked shared; chmod 600 /etc/closed
    chown ada locked shared; chmod 444 locked`,
  );
  want("~/shared");
  for (const flag of ["-n", ""]) {
    contains((await root.exits(1, `dotfiles --dir /share ${flag}`, "ada")).stderr, "chgrp");
  }
  want("/etc/open", "/etc/closed", "/etc/new", "/etc/new.d/x", "~/roots", "~/locked");
  assertEquals((await root.json("dotfiles -n --dir /share", "ada", 1)).summary.failed, 4);
  const { steps } = await run(1);
  assertEquals(steps.length, 6);
  for (const step of steps) contains(JSON.stringify(step), "root: true");
  assertEquals(await root.ok("cd ~ada; cat /etc/open /etc/closed roots locked"), "a\na\na\na");

  want("~/drive/rc");
  const { output } = await root.run(`cd ~ada; mkdir drive; mount -t tmpfs tmpfs drive
    dotfiles --user ada --dir /share; umount drive; dotfiles --user ada --dir /share`);
  contains(output, "the drive that was mounted at ~/drive is not there");
  assertEquals(await root.ok("ls -A ~ada/drive"), "");
});
