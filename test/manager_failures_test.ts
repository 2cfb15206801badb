import { assertEquals } from "@std/assert";
import { contains, scenario } from "./support/sandbox.ts";

const outcomes = ({ steps }) => Object.fromEntries(steps.map(({ name, result }) => [name, result]));

/** A manager that installs `bad`, complains and fails, and has no complaint the second time. */
function want(box, packages, complaint) {
  box.root.write({ db: "", complaint });
  box.manifest(
    `packages: {mine: [${packages}]}`,
    `managers:
  mine:
    list: cat "$BOX/db"
    install: |
      case " $* " in *" nosuch "*) echo "Error: no nosuch"; exit 1 ;; esac
      code=0
      for name in "$@"; do
        if grep -qx "$name" "$BOX/db"; then continue; fi
        echo "==> Pouring $name"; echo "$name" >> "$BOX/db"
        if [ "$name" = bad ]; then cat "$BOX/complaint"; code=1; fi
      done
      exit $code`,
  );
}

scenario("a package that arrives with an error fails, and its neighbours do not", async (box) => {
  const neighbours = { "libgpg-error": "changed", "bad-tools": "changed" };
  for (const complaint of ["Error: bad did not link\n", "Error: no link\nTry: link bad\n"]) {
    want(box, "libgpg-error, bad, bad-tools", complaint);
    const report = await box.jsonExits(1);
    assertEquals(outcomes(report), { ...neighbours, bad: "failed" });
    contains(report.stderr, "though bad is now installed");
  }
});

scenario("an error that names nobody is a lone package's, else the manager's", async (box) => {
  want(box, "nosuch, good, bad", "something is in the way\n");
  assertEquals(outcomes(await box.jsonExits(1)), {
    nosuch: "failed",
    good: "changed",
    bad: "failed",
  });
  want(box, "good, bad", "something is in the way\n");
  const report = await box.jsonExits(1);
  assertEquals(outcomes(report), { good: "changed", bad: "changed", mine: "failed" });
  contains(report.stderr, "something is in the way");
});
