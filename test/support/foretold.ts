import { assertEquals } from "@std/assert";
import { reportOf } from "./sandbox.ts";

/** Each step that acts or fails, with the paths that it backs up. */
function deedsOf({ steps = [] }) {
  return steps.filter(({ result }) => ["pending", "changed", "failed"].includes(result)).map((
    { name, result, backups = [] },
  ) => [name, result === "failed", backups.map(({ name, files }) => [name, files])]);
}

/** Runs a command after its dry run, which must write nothing and tell all. Returns the report. */
export async function runAsForetold(box, ...args) {
  const everything = () =>
    [box.home, box.state, box.repo].map((folder) => folder.info("") && folder.snapshot());
  const before = everything();
  const plan = await box.run(...args, "--json", "--dry-run");
  assertEquals(everything(), before, `the dry run of ${args} wrote something`);
  const run = await box.run(...args, "--json");
  assertEquals(
    [plan.code, deedsOf(reportOf(plan))],
    [run.code, deedsOf(reportOf(run))],
    `the dry run of ${args} did not foretell it:\n${plan.stdout}\n${run.stdout}`,
  );
  return { ...reportOf(run), code: run.code };
}
