import { resolve } from "@std/path";
import type { Outcome } from "../../engine/report.ts";
import { checkoutStatus } from "../../repository/git/status.ts";
import { lstat } from "../../system/disk.ts";
import type { Caller } from "../caller.ts";
import { RepositoryWrite } from "../repository_write.ts";
import { branchOf, finishSync } from "../sync/exchange.ts";
import { Workspace } from "../workspace.ts";
import { findConflicts, mergeTargets } from "./files.ts";

/** Opens each conflict in the user's merge tool: those of this machine's files, or those that stopped a sync. */
export async function merge(
  caller: Caller,
  name: string | undefined,
  readOnly: boolean,
): Promise<Outcome> {
  const { machine, display } = caller;
  const workspace = await Workspace.open(caller);
  const resolved = await workspace.resolve({ filesOnly: true });
  const { dir } = resolved.manifest;
  const status = await checkoutStatus(machine, dir);
  // git's own conflicts are git's to finish.
  if (status?.unfinished) branchOf(machine, dir, status);
  const hasDiverged = status?.branch !== undefined && status.ahead > 0 && status.behind > 0;
  const isOwnFile = name !== undefined && hasDiverged && lstat(resolve(dir, name)) &&
    !workspace.findTarget(resolved, name);
  const paths = name === undefined || isOwnFile ? [] : workspace.managedPaths(resolved, name);

  const write = await RepositoryWrite.start(caller, workspace, resolved, {
    command: "merge",
    readOnly,
  });
  display.header(resolved.environment.name, dir);
  const conflicts = await findConflicts(write.scope, paths);
  const roots = resolved.targets.ofRoot.size ? await import("./root_files.ts") : undefined;
  const ofRoot = await roots?.findRootConflicts(write, resolved.settings, paths) ?? [];
  const hasConflict = conflicts.length + ofRoot.length > 0;
  if (status && hasDiverged && !(paths.length && hasConflict)) {
    return await finishSync(caller, write, status);
  }
  if (!hasConflict) {
    write.scope.note(`There is no conflict${name === undefined ? "" : ` in ${name}`}.`);
  }
  await mergeTargets(write, conflicts, display);
  await roots?.mergeRootFiles(write, ofRoot, display);
  const outcome = await write.finish();
  if (status && !readOnly && outcome.rows.some(({ result }) => result === "changed")) {
    outcome.notes.push("`dotfiles sync` takes the result to your other machines.");
  }
  return outcome;
}
