// The real npm, with a registry on loopback. Each run starts it several times, which is slow.
import { assertEquals } from "@std/assert";
import { tarGz } from "../support/archives.ts";
import { scenario } from "../support/sandbox.ts";

const packageJson = (name, version) => JSON.stringify({ name, version });
const packed = (name, version) => tarGz({ "package/package.json": packageJson(name, version) });

async function publish(box, name) {
  const versions = {};
  for (const version of ["1.0.0", "2.0.0", "3.0.0-rc.1"]) {
    const path = `/${name}-${version}.tgz`;
    box.github.routes.set(path, await packed(name, version));
    versions[version] = { name, version, dist: { tarball: box.github.url + path } };
  }
  const tags = { latest: "2.0.0", next: "3.0.0-rc.1" };
  box.github.routes.set(`/${name}`, () => Response.json({ name, "dist-tags": tags, versions }));
  box.env.npm_config_registry = box.github.url;
}

/** Applies, then again with no request, and compares what node_modules holds. */
async function expectInstalls(box, entries, expected, prefix = ".local") {
  box.manifest(`packages: {npm: ${JSON.stringify(entries)}}`);
  await box.ok();
  box.github.requests.length = 0;
  assertEquals([(await box.json()).summary.changed, box.github.requests], [0, []]);
  for (const [folder, id] of Object.entries(expected)) {
    const { name, version } = JSON.parse(
      box.home.read(`${prefix}/lib/node_modules/${folder}/package.json`),
    );
    assertEquals(`${name}@${version}`, id);
  }
}

scenario("npm: goes between tags, ranges and aliases", async (box) => {
  await publish(box, "one");
  await publish(box, "two");
  await expectInstalls(box, ["one@next", "al@npm:one@1"], {
    one: "one@3.0.0-rc.1",
    al: "one@1.0.0",
  });
  await expectInstalls(box, ["one@<2", "al@npm:two@1"], { one: "one@1.0.0", al: "two@1.0.0" });
  await expectInstalls(box, ["one@1", { name: "one", version: ">=2 <3" }, "two@2", "two@1"], {
    one: "one@2.0.0",
    two: "two@1.0.0",
  });
  await expectInstalls(box, ["one@latest"], { one: "one@2.0.0" });
  box.manifest("packages: {npm: ['one@1 || 2.x']}");
  assertEquals((await box.json()).summary.changed, 0);
}, ["npm", "node"]);

scenario("npm: finds what came from git, a tarball or a folder, whatever its name", async (box) => {
  await publish(box, "one");
  box.env.npm_config_prefix = box.home.at("npm");
  box.repo.write({
    "odd.tgz": await packed("packed", "1.0.0"),
    "own/package.json": packageJson("linked", "1.0.0"),
  });
  box.root.write({ "git/package.json": packageJson("cloned", "1.0.0") });
  await box.sh(
    "git init -q; git add .; git commit -qm one; git tag v1; sed -i s/1.0.0/2.0.0/ *; git commit -qam two",
    box.root.at("git"),
  );
  const url = `git+file://${box.root.at("git")}`;
  await expectInstalls(box, [
    `${url}#v1`,
    `${box.github.url}/one-1.0.0.tgz`,
    "./odd.tgz",
    "file:own",
  ], {
    cloned: "cloned@1.0.0",
    one: "one@1.0.0",
    packed: "packed@1.0.0",
    linked: "linked@1.0.0",
  }, "npm");
  await expectInstalls(box, [url], { cloned: "cloned@2.0.0" }, "npm");
}, ["npm", "node", "git"]);

scenario("npm: upgrade keeps to the range, and rewrites nothing that is current", async (box) => {
  await publish(box, "one");
  await publish(box, "two");
  await expectInstalls(box, ["one@1", "two@1"], {});
  box.manifest("packages: {npm: [one, two@1]}");
  const { steps } = await box.json("upgrade");
  assertEquals(steps.map(({ result }) => result), ["changed", "unchanged"]);
  assertEquals(steps[0].detail, "1.0.0 -> 2.0.0");
  const folder = () => box.home.info(".local/lib/node_modules/one").ctime;
  const before = folder();
  assertEquals([(await box.json("upgrade")).summary.unchanged, folder()], [2, before]);
}, ["npm", "node"]);
