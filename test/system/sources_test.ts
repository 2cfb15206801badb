import { assertEquals } from "@std/assert";
import { AS_ROOT, exampleText } from "../support/docs_examples.ts";
import { contains } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";
import { APT_REPOSITORY, KEYS, RPM_REPOSITORY } from "./vendor.ts";
import { APPLY, outcomes } from "./wanting.ts";

const ENTRY = "/etc/apt/sources.list.d/vendor.sources";
const OURS =
  "{ ls /etc/apt/{sources.list.d,keyrings}/* /etc/{yum.repos.d,pki/rpm-gpg}/* || :; } 2>/dev/null | grep vendor | xargs";

function on(root) {
  const run = (words = "", code = 0) => root.json(`${APPLY} ${words}`, undefined, code);
  const has = async (script, text) => assertEquals(await root.ok(script), text);
  function want(manager, part, packages = "") {
    const sources = part ? `{vendor: {${manager}: {${part}}}}` : "{}";
    root.share.write({
      "manifest.yaml":
        `environments: {main: {package-manager: ${manager}, packages: [${packages}], sources: ${sources}}}`,
    });
  }
  async function refuses(manager, part, words) {
    const before = await root.ok(`cat /dev/null $(${OURS}) | cksum`);
    want(manager, part);
    contains((await run("", 1)).stderr, words);
    await has(`cat /dev/null $(${OURS}) | cksum`, before);
  }
  return { run, has, want, refuses };
}

const apt = (rest) => `uri: "file:/srv/apt", ${rest}`;
const STABLE = apt("suite: stable, key: keys/vendor.asc");

/** What depends on the manager's release. */
async function withTheManagers(root) {
  const { run, has, want, refuses } = on(root);
  await root.ok([KEYS, APT_REPOSITORY, RPM_REPOSITORY].join("\n"));
  await refuses(
    "apt",
    `uri: "${root.github.url}/none", key: keys/vendor.asc, suite: stable`,
    "404",
  );
  want("apt", STABLE, "widget");
  assertEquals((await run()).step("widget").result, "changed");
  await refuses("apt", apt("suite: stable, key: keys/other.asc"), "Failed to fetch");
  await refuses("apt", `${STABLE}, components: [mian]`, "mian");
  const vendors = "/etc/apt/sources.list.d/theirs.list";
  await root.ok(
    `echo 'deb [signed-by=/share/keys/vendor.asc] file:/srv/apt/ next other' > ${vendors}`,
  );
  await refuses("apt", apt("suite: next, key: keys/vendor.asc"), "Conflicting values");
  await root.ok(`sed -i 's/next other/stable main/' ${vendors}`);
  want("apt", STABLE);
  await run();
  await has(`apt-get update >&2; ${OURS}`, "");
  contains((await run("undo", 1)).stderr, "theirs.list has this source by now");
  contains((await run()).step("vendor").detail, "theirs.list has it already");
  await root.ok(`sed -i 's/\\[/[arch=s390x /' ${vendors}`);
  await refuses("apt", STABLE, "Conflicting values");
  await root.ok(`rm ${vendors}`);
  await run();
  const key = "/etc/apt/keyrings/dotfiles-vendor.asc";
  await root.ok(`echo 'deb [signed-by=${key}] file:/srv/apt stable main' > ${vendors}`);
  await run();
  await has(OURS, key);
  await root.ok(`rm ${vendors} ${key}`);

  const baseurl = 'baseurl: "file:///srv/rpm/$releasever"';
  await refuses("dnf", 'baseurl: "file:///srv/none", key: keys/vendor.asc', "repomd.xml");
  await refuses("dnf", `${baseurl}, key: keys/cut.asc`, "error:");
  want("dnf", `${baseurl}, key: keys/vendor.bin`, "gadget");
  assertEquals((await run()).step("gadget").result, "changed");
  assertEquals((await run()).run, undefined);
  await run("uninstall");
  await has(OURS, "");
}

onRoot("sid", "sources with apt 3 and dnf 5", withTheManagers);

onRoot("managers", "sources with apt 2 and dnf 4, and their whole life", async (root) => {
  await withTheManagers(root);
  const { run, has, want } = on(root);
  let downloads = 0;
  root.github.routes.set("/key", () => {
    downloads++;
    return new Response(Deno.readFileSync(root.share.at("keys/vendor.bin")));
  });
  want("apt", apt(`suite: stable, key: "${root.github.url}/key"`));
  assertEquals((await run("--dry-run")).step("vendor").detail, `add ${ENTRY}`);
  await run();
  assertEquals([(await run()).run, downloads], [undefined, 1]);
  await has(OURS, `/etc/apt/keyrings/dotfiles-vendor.gpg ${ENTRY}`);

  // A new name with a wrong address takes nothing away.
  const manifest = root.share.read("manifest.yaml");
  root.share.write({
    "manifest.yaml": manifest.replace("vendor", "renamed").replace("/srv/apt", "/srv/none"),
  });
  await run("", 1);
  await root.ok(`test -f ${ENTRY}`);
  root.share.write({ "manifest.yaml": manifest });

  await root.ok(`sed -i s/stable/next/ ${ENTRY}`);
  assertEquals((await run()).step("vendor").state, "system_changed");
  contains(await root.ok("dotfiles diff"), "-Suites: next", "+Suites: stable");
  await run("add");
  contains(root.share.read("manifest.yaml"), "suite: next");
  await root.ok(`echo 'Trusted: yes' >> ${ENTRY}`);
  contains((await run("add", 1)).stderr, "no way to say");
  want("apt", STABLE);
  assertEquals((await run("", 1)).step("vendor").state, "conflict");
  await has(`tail -1 ${(await run("--force")).step("vendor").backups[0].backup}`, "Trusted: yes");
  await has(OURS, `/etc/apt/keyrings/dotfiles-vendor.asc ${ENTRY}`);
  want("apt");
  await run();
  await has(OURS, "");
  await run("undo");
  await has(`apt-get update >&2; grep Suites ${ENTRY}`, "Suites: stable");
  await run();

  await root.addUser("ada");
  root.serve("example.com/apt", root.files.at("upper/srv/apt"));
  root.share.write({ "manifest.yaml": exampleText(AS_ROOT[1], root.github) });
  await root.ok("dpkg -r widget; cp -r /share ~ada/repo; chown -R ada ~ada/repo");
  const forAda = await root.json("dotfiles --user ada --dir /home/ada/repo");
  assertEquals(outcomes(forAda), { vendor: "changed", widget: "changed" });

  root.share.write({
    "manifest.yaml": "environments: {main: {sources: {a: {dnf: {baseurl: 'file:///a'}}}}}",
  });
  assertEquals((await run()).step("a").result, "skipped");
  want("apt", 'uri: "a b", suite: ./, components: [main], key: manifest.yaml');
  contains((await root.exits(2, APPLY)).stderr, "plain word", "ends in /", "not an OpenPGP");
});
