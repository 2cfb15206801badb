import { assertEquals } from "@std/assert";
import { zip } from "../support/archives.ts";
import { onRoot } from "./root.ts";
import { APPLY, outcomes, want } from "./wanting.ts";

onRoot(
  "fleet",
  "apt: names are never removals, patterns or options, providers count, and locks are waited for",
  async (root) => {
    root.share.write({
      "hold.py":
        "import fcntl, sys, time\nfiles = [open(p, 'w') for p in sys.argv[1:]]\nfor f in files: fcntl.lockf(f, fcntl.LOCK_EX)\nprint(flush=True)\ntime.sleep(4)",
    });
    want(root, "apt", ["curl-", "tre.", "-o=x", "awk", "libz-dev", { name: "jq", version: "1.6" }]);
    const hold =
      "read -r _ < <(python3 /share/hold.py /var/lib/apt/lists/lock /var/cache/apt/archives/lock 2>&1)";
    assertEquals(
      outcomes(await root.json(`rm /var/lib/apt/lists/*_*; ${hold}; ${APPLY}`, undefined, 1)),
      {
        "curl-": "failed",
        "tre.": "failed",
        "-o=x": "failed",
        "awk": "unchanged",
        "libz-dev": "changed",
        "jq": "changed",
      },
    );
    await root.ok("command -v curl; ! command -v tree");
    want(root, "apt", ["awk", "libz-dev", "jq=1.6"]);
    assertEquals((await root.json(APPLY)).summary.unchanged, 3);
  },
);

onRoot("managers", "pipx installs from local wheels, with no root", async (root) => {
  await root.addUser("ada");
  for (const version of ["1.0", "2.0"]) {
    const info = `greet_me-${version}.dist-info`;
    root.share.write({
      [`wheels/greet_me-${version}-py3-none-any.whl`]: zip({
        "greet.py": `def main(): print("${version}")`,
        [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: greet-me\nVersion: ${version}\n`,
        [`${info}/WHEEL`]: "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        [`${info}/entry_points.txt`]: "[console_scripts]\ngreet = greet:main\n",
        [`${info}/RECORD`]: "",
      }),
    });
  }
  // pipx wants these in its shared environment, and Debian has them as wheels.
  const apply = `PIP_NO_INDEX=1 PIP_FIND_LINKS='/share/wheels /usr/share/python-wheels' ${APPLY}`;
  for (const [name, version] of [["Greet_Me==1.0", "1.0"], ["greet-me==2.0", "2.0"]]) {
    want(root, "apt", [`pip:${name}`]);
    assertEquals((await root.json(apply, "ada")).summary.changed, 1);
    assertEquals([
      await root.ok("~/.local/bin/greet", "ada"),
      (await root.json(apply, "ada")).summary.changed,
    ], [version, 0]);
  }
}, { offline: true });
