import type { FixedPath } from "../files/placement.ts";
import { Subject } from "../manifest/subject.ts";
import { holds, sameShape } from "../state/shape.ts";
import { lstat } from "../system/disk.ts";
import { parentOf } from "../system/paths.ts";
import type { FileScope } from "./file_scope.ts";
import { covers, coversPath } from "./resolved.ts";
import type { Session } from "./session.ts";
import { orFailed, type Records, skippedStep, type Step, TRIAL } from "./step.ts";

async function planFixed(
  session: Session,
  path: string,
  { config, shape }: FixedPath,
): Promise<Step> {
  const { machine, store, folders, options } = session;
  const step = { name: machine.show(path), subject: Subject.of("config", config) };
  if (machine.isOutsideTrial(path)) return skippedStep(step.name, TRIAL, step.subject);
  const [was, entry] = [store.state.entries.get(path), { ...shape, owner: step.subject }];
  // Behind a link into the repository, what shows is a source.
  const isThere = folders.isReal(parentOf(path)) && lstat(path) !== undefined;
  if (shape.kind === "absent" ? !isThere : isThere && await holds(path, shape)) {
    const isOnRecord = shape.kind === "absent" ||
      (was && sameShape(was, shape) && was.owner === step.subject);
    const record = (records: Records) =>
      records.setEntry(path, { ...entry, original: was ? was.original : shape });
    return { ...step, status: "unchanged", record: isOnRecord ? undefined : record };
  }
  if (shape.kind === "link" && isThere && was && !await holds(path, was) && !options.force) {
    return { ...step, status: "kept", detail: "changed here, so it stays" };
  }
  return {
    ...step,
    status: "pending",
    detail: shape.kind === "absent"
      ? 'remove, as it is listed under "absent"'
      : `link to ${shape.to}`,
    writes: [{ path, after: shape }],
    apply: (writer) => writer.put(path, shape, { entry }),
  };
}

/** The steps of `absent` and `symlinks`. */
export async function* fixedPathSteps(scope: FileScope): AsyncIterable<Step> {
  for (const [path, fixed] of scope.targets.fixed) {
    if (!covers(scope, fixed.config) || !coversPath(scope, path) || scope.holds.on(fixed.config)) {
      continue;
    }
    yield await orFailed(
      scope.machine.show(path),
      Subject.of("config", fixed.config),
      () => planFixed(scope, path, fixed),
    );
  }
}
