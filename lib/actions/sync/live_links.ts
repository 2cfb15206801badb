import { FORGOTTEN_NAME, forgottenIn, isForgotten } from "../../files/forgotten.ts";
import { lastVersion, readBlob } from "../../repository/git/objects.ts";
import type { FileChange } from "../../repository/git/status.ts";
import type { Entry } from "../../state/records.ts";
import { entriesWhere, type StoreView } from "../../state/view.ts";
import { planLettingGo, readFileBytes, shapeOfBytes, sourceOfEntry } from "../../steps/release.ts";
import type { Session } from "../../steps/session.ts";
import { orFailed, type Step } from "../../steps/step.ts";
import { readLink } from "../../system/disk.ts";
import { asText } from "../../system/text.ts";

/** A link becomes a copy, which the apply after the pull then moves or removes as usual. */
async function planStandIn(
  { machine }: Session,
  path: string,
  entry: Entry,
  source: string,
): Promise<Step | undefined> {
  const content = readFileBytes(source);
  if (!content || readLink(path) !== source) return undefined;
  const shape = await shapeOfBytes(content);
  return {
    name: machine.show(path),
    status: "pending",
    hidden: true,
    async apply(writer) {
      await writer.store.keepObject(content.bytes);
      await writer.put(path, shape, {
        bytes: content.bytes,
        entry: { ...shape, owner: entry.owner, source },
      });
    },
  };
}

/** The links of ours whose sources are among some changes' removals, each with that source's name. */
export function linksInDanger(
  { state }: StoreView,
  dir: string,
  changes: FileChange[],
): [string, Entry, string][] {
  const removed = new Map(
    changes.filter(({ how }) => how === "removed").map(({ path }) => [`${dir}/${path}`, path]),
  );
  if (!removed.size) return [];
  return entriesWhere(state, ({ kind, owner }) => kind === "link" && owner.is("config"))
    .flatMap(([path, entry]): [string, Entry, string][] => {
      const name = removed.get(sourceOfEntry(entry) ?? "");
      return name ? [[path, entry, name]] : [];
    });
}

/**
 * Keeps each file working whose source the move to `goal` takes away, whatever then becomes of the
 * run. `editedHere` are the sources whose text on this machine is newer than any in `goal`'s history.
 */
export async function* keepLinksAlive(
  session: Session,
  dir: string,
  goal: string,
  links: [string, Entry, string][],
  editedHere = new Set<string>(),
): AsyncIterable<Step> {
  const { machine } = session;
  const forgotten = links.length
    ? forgottenIn(
      asText(await readBlob(machine, dir, `${goal}:./${FORGOTTEN_NAME}`) ?? new Uint8Array()),
    )
    : [];
  for (const [path, entry, name] of links) {
    const source = `${dir}/${name}`;
    const step = await orFailed(machine.show(path), entry.owner, async () => {
      if (!isForgotten(forgotten, name)) return await planStandIn(session, path, entry, source);
      const last = editedHere.has(name) ? undefined : await lastVersion(machine, dir, name, goal);
      return await planLettingGo(session, path, entry, last ?? readFileBytes(source));
    });
    if (step) yield step;
  }
}
