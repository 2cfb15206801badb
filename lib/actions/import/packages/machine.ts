// The packages that this machine has on request, from each manager that is present.
import { isUsable } from "../../../managers/choose.ts";
import { Failure, reasonOf } from "../../../system/errors.ts";
import type { Machine } from "../../../system/machine.ts";
import { plural } from "../../../system/text.ts";
import { holdsCredentials, type Listing } from "./listing.ts";
import { SYSTEM_QUERIES, systemPackages } from "./system_packages.ts";
import { userQueries, type UserQuery } from "./user_packages.ts";

async function fromSystem(machine: Machine, kind: string): Promise<Listing> {
  const { requested, base } = await systemPackages(machine, kind);
  const note = `${plural(base.length, "package")} of ${kind} came with the system, and ` +
    "stay out of the manifest.";
  const found = requested.map((name) => ({ kind, name, source: kind }));
  return { found, left: [], notes: base.length ? [note] : [] };
}

async function fromUser(machine: Machine, source: string, query: UserQuery): Promise<Listing> {
  const { kind } = query;
  const listing: Listing = { found: [], left: [], notes: [] };
  for (const { name, beside, isFromElsewhere } of await query.list(machine)) {
    if (!isFromElsewhere && !holdsCredentials(name)) {
      listing.found.push({ kind, name, beside, source });
      continue;
    }
    listing.left.push({
      source,
      target: `${kind}:${name.replace(/(?<=:\/\/)[^/]*@/, "")}`,
      reason: "It came from a folder or URL of its own. List it by hand, with that source.",
    });
  }
  return listing;
}

/** One manager that fails is listed, and does not keep the others from being read. */
function failureOf(source: string, error: unknown): Listing {
  const said = error instanceof Failure && error.output?.trim().split("\n").at(-1);
  const why = said ? `${reasonOf(error)} (${said})` : reasonOf(error);
  const reason = `Its packages could not be listed: ${why}. Mend that, and import again.`;
  return { found: [], left: [{ source, reason }], notes: [] };
}

export async function readMachine(machine: Machine): Promise<Listing> {
  const systems = Object.keys(SYSTEM_QUERIES).filter((name) => isUsable(machine, name));
  const listings = await Promise.all([
    ...systems.map((name) => fromSystem(machine, name).catch((error) => failureOf(name, error))),
    ...userQueries(machine).flatMap((query) => {
      const { program } = query;
      if (!program || !machine.which(program)) return [];
      return fromUser(machine, program, query).catch((error) => failureOf(program, error));
    }),
  ]);
  return {
    found: listings.flatMap(({ found }) => found),
    left: listings.flatMap(({ left }) => left),
    notes: listings.flatMap(({ notes }) => notes),
  };
}
