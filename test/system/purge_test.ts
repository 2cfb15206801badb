import { assertEquals } from "@std/assert";
import { contains } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";

onRoot("managers", "upkeep works for --user, and a purge never goes into a mount", async (root) => {
  await root.addUser("ada");
  await root.ok(
    `cd; git init -q --bare -b main origin; git clone -q origin dots; cd dots
    echo 'environments: {main: {packages: [git]}}' > manifest.yaml; echo drive > .gitignore
    git add .; git -c user.name=Ada -c user.email=ada@example.invalid commit -qm one
    git push -q origin HEAD:main; mkdir drive; dotfiles`,
    "ada",
  );
  const forAda = (words, code) => root.json(`dotfiles --user ada ${words}`, undefined, code);
  contains((await forAda("doctor")).checks[0].detail, "~/.local/state");
  assertEquals((await forAda("upgrade -n")).step("git").result, "pending");

  await root.ok(
    "mkdir /srv/drive; echo mine > /srv/drive/file; mount --bind /srv/drive ~ada/dots/drive",
  );
  contains((await forAda("uninstall --purge")).step("~/dots").detail, "drive is a mount point");
  await root.ok("umount ~ada/dots/drive");
  assertEquals((await forAda("uninstall --purge")).step("~/dots").result, "changed");
  assertEquals(
    await root.ok("cat /srv/drive/file; find ~ada/.local -user root; ! ls ~ada/dots"),
    "mine",
  );
});
