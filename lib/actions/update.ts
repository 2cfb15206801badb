import { chooseRepository, namedEnvironment } from "../engine/choose.ts";
import type { Outcome } from "../engine/report.ts";
import type { Store } from "../state/store.ts";
import { applyEnvironment, type ApplyRequest } from "./apply.ts";
import type { Caller } from "./caller.ts";
import { pull } from "./pull.ts";
import { refuseCallersRepository } from "./sudo_caller.ts";

const DRY_RUN = "A dry run does not pull; this is the plan for the repository as it is.";

/** Pulls the repository, then applies the environment and moves its clones on. */
export function updateEnvironment(
  caller: Caller,
  request: ApplyRequest,
): Promise<Outcome | undefined> {
  const { machine, flags } = caller;
  const prepare = async ({ state }: Store) => {
    const dir = chooseRepository(machine, flags.dir, state);
    refuseCallersRepository(machine, dir);
    if (request.options.readOnly) return { rows: [], notes: [DRY_RUN] };
    return await pull(machine, dir, namedEnvironment(flags.environment));
  };
  return applyEnvironment(caller, {
    ...request,
    options: { ...request.options, pull: true },
    prepare,
  });
}
