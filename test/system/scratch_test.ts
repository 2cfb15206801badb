import { assertEquals } from "@std/assert";
import { contains, lacks, until } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";

onRoot("access", "root's scratch folder is root's, and goes after a kill too", async (root) => {
  await root.addUser("ada", "NOPASSWD: ALL");
  const command = (run) =>
    root.share.write({
      "manifest.yaml": `environments: {main: {runcmd: [{sudo: true, run: '${run}'}]}}`,
    });
  const probe = 'touch "$DOTFILES_TMP_DIR/file"; stat -c "%U %a" "$DOTFILES_TMP_DIR"';
  const left = () => root.ok("ls -A /tmp /home/ada/.local/state/dotfiles");
  command(probe);
  contains(await root.ok("dotfiles --dir /share", "ada"), "root 700");
  contains(await root.ok("dotfiles --dir /share --user ada"), "root 700");
  lacks(await left(), ".root_");

  command(`${probe}; echo $PPID $$ > /share/pids; exec sleep 60`);
  const run = root.run("echo $$ > ~/pid; exec dotfiles", "ada");
  await until("the script waits", () => root.share.has("pids") && root.share.read("pids"));
  await root.ok("kill -9 $(cat /home/ada/pid /share/pids)");
  await run;
  contains(await left(), ".root_");
  root.share.write({ "manifest.yaml": "environments: {main: {}}" });
  assertEquals((await root.json("dotfiles", "ada")).notes, []);
  lacks(await left(), ".root_");
});
