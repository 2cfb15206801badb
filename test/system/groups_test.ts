import { assertEquals } from "@std/assert";
import { contains } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";

onRoot(
  "access",
  "groups: apply, converge, drift, carry back, drop, undo and uninstall",
  async (root) => {
    await root.addUser("ada", "NOPASSWD: ALL");
    const run = (words = "", code = 0) => root.json(`dotfiles --dir ~/repo ${words}`, "ada", code);
    const want = (list) =>
      root.ok(
        `mkdir -p ~/repo; echo 'environments: {main: {groups: [${list}]}} # kept' > ~/repo/manifest.yaml`,
        "ada",
      );
    const has = async (groups) => assertEquals(await root.ok("id -nG ada"), groups);

    await want("users, audio, video, nosuch, {name: disk, when: {os: macos}}");
    const first = await run("", 1);
    contains(first.notes.join() + first.step("nosuch").error, "new login", 'no group "nosuch"');
    await has("ada audio video users");
    await run("undo");
    await has("ada users");

    await want("users, audio, video, games");
    await run();
    assertEquals((await run()).summary.changed, 0);
    await root.ok("gpasswd -d ada audio; gpasswd -d ada video");
    assertEquals((await run()).step("audio").state, "system_changed");
    contains(await root.ok("dotfiles diff", "ada"), "-no member", "+a member");
    await run("add");
    assertEquals(
      await root.ok("cat ~/repo/manifest.yaml", "ada"),
      "environments: {main: {groups: [users, games]}} # kept",
    );

    await want("gaems");
    await run("", 1);
    await has("ada games users");

    await want("video");
    await run();
    await has("ada video users");
    await run("uninstall");
    await has("ada users");
  },
);
