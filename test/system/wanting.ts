// What the tests of the system's managers share.
import { assertEquals } from "@std/assert";

export const APPLY = "dotfiles --dir /share";

export const outcomes = ({ steps }) =>
  Object.fromEntries(steps.map(({ name, result }) => [name, result]));

export function want(root, manager, packages) {
  root.share.write({
    "manifest.yaml": `environments: {main: {package-manager: ${manager}, packages: ${
      JSON.stringify(packages)
    }}}`,
  });
}

/** Asks for the keys of `expected`, and compares what became of each. Returns the errors. */
export async function expectOutcomes(root, manager, expected, user) {
  want(root, manager, Object.keys(expected));
  const report = await root.json(APPLY, user, Object.values(expected).includes("failed") ? 1 : 0);
  assertEquals(outcomes(report), expected, report.stderr);
  return report.stderr;
}

/** Each package is installed by one run, and found by the next. */
export async function expectInstalls(root, manager, packages, user) {
  for (const result of ["changed", "unchanged"]) {
    const expected = Object.fromEntries(packages.map((name) => [name, result]));
    await expectOutcomes(root, manager, expected, user);
  }
}

/** Compares what `import --from machine` takes from one manager. */
export async function expectImports(root, manager, names) {
  const { imported, left } = await root.json("dotfiles import --from machine --dry-run --dir /new");
  assertEquals(
    imported.filter(({ source }) => source === manager).map(({ target }) => target),
    names.map((name) => `${manager}:${name}`),
    JSON.stringify(left),
  );
}

/** Upgrades, and compares each step's "result detail". A second upgrade must find nothing to do. */
export async function expectUpgrades(root, expected, { names = "", user, env = "" } = {}) {
  const upgrade = () => root.json(`${env} ${APPLY} upgrade ${names}`, user);
  const report = await upgrade();
  const said = report.steps.map((
    { name, result, detail = "" },
  ) => [name, `${result} ${detail.replace(/: .*/, "")}`.trim()]);
  assertEquals(Object.fromEntries(said), expected);
  assertEquals((await upgrade()).summary.changed, 0);
  return report;
}
