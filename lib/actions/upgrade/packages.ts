import type { Batch } from "../../managers/batch.ts";
import type { Manager, Placing } from "../../managers/manager.ts";
import { isExact, Upgrading } from "../../managers/upgrading.ts";
import { Subject } from "../../manifest/subject.ts";
import { batchesOf, type PackageScope, type Wish, wishesOf } from "../../steps/wishes.ts";
import type { Writer } from "../../state/writer.ts";
import { failedStep, NOT_HERE, skippedStep, type Step, TRIAL } from "../../steps/step.ts";
import { Failure } from "../../system/errors.ts";
import { plural } from "../../system/text.ts";
import { NOT_INSTALLED, statedExactly } from "./words.ts";

/** An installed package, as it was before the upgrade, and after. */
interface Item extends Placing {
  wish: Wish;
  isChosen: boolean;
  /** Why it is not handed to its manager. */
  settled?: Step;
  now?: string;
  /** It no longer meets the manifest. */
  isAstray?: boolean;
}

const hasMoved = ({ version, now }: Item) => now !== version;
const limitOf = ({ stated }: Placing) => stated === "latest" ? undefined : stated;

function whySettled(manager: Manager, name: string, placing: Placing): Step | undefined {
  const { version = "", stays } = placing;
  if (stays) return skippedStep(name, version ? `${version}: ${stays}` : stays);
  if (isExact(placing)) return { name, status: "unchanged", detail: statedExactly(version) };
  if (!manager.upgrade) {
    return skippedStep(name, `managers.${manager.name} has no "upgrade" script`);
  }
}

function planned(manager: Manager, item: Item): Step {
  const { wish: { name, subjects }, version } = item;
  const within = limitOf(item) ? ` within ${limitOf(item)}` : "";
  const from = version ? ` from ${version}` : "";
  const detail = `upgrade${from}, if ${manager.name} has a newer version${within}`;
  return { name, subject: subjects[0], status: "pending", detail };
}

function outcome({ name: manager }: Manager, item: Item, failure: Failure | undefined): Step {
  const { wish: { name, subjects: [subject] }, version, now } = item;
  const detail = hasMoved(item) ? `${version ?? "unknown"} -> ${now ?? "unknown"}` : version;
  if (failure) return { ...failedStep(name, failure, subject), detail };
  if (item.isAstray) {
    const error = new Failure(`${manager} has left ${name} other than the manifest asks`, {
      hint:
        "Another package may need that. Change its version, or run `dotfiles apply` to go back.",
    });
    return { ...failedStep(name, error, subject), detail };
  }
  if (hasMoved(item)) return { name, subject, status: "pending", external: true, detail };
  if (item.settled) return item.settled;
  if (!version) return { name, status: "always", detail: `${manager} lists no version to compare` };
  const limit = limitOf(item);
  const more = limit
    ? `: the newest within ${limit}; change that in the manifest to go further`
    : "";
  return { name, status: "unchanged", detail: version + more };
}

/** Runs the manager, and asks it again about all its packages, as one may take another along. */
async function carryOut(
  { store }: Writer,
  manager: Manager,
  upgrading: Upgrading<Wish>,
  items: Item[],
): Promise<void> {
  // Hooks become due first, so that a crash cannot lose them. What stays gets its marks back.
  const { marks } = store.state;
  const former = new Map(marks);
  const marked = ({ wish }: Item) => wish.subjects.filter((subject) => former.has(subject));
  for (const subject of items.flatMap(marked)) marks.set(subject, []);
  store.save();
  await upgrading.run();

  const wishes = items.map(({ wish }) => wish);
  const [placings, missing] = [await manager.placings(wishes), await manager.missing(wishes)];
  for (const [index, item] of items.entries()) {
    item.now = placings[index].version;
    item.isAstray = missing.includes(item.wish);
    for (const subject of hasMoved(item) ? [] : marked(item)) {
      marks.set(subject, former.get(subject) ?? []);
    }
  }
}

async function* upgradeManager(
  scope: PackageScope,
  batch: Batch<Wish>,
  isChosen: (wish: Wish) => boolean,
): AsyncIterable<Step> {
  const { manager, requests } = batch;
  const missing = await batch.missing();
  const installed = requests.filter((wish) => !batch.refusal(wish) && !missing.includes(wish));
  for (const wish of requests.filter((each) => isChosen(each) && !installed.includes(each))) {
    const refusal = batch.refusal(wish);
    yield refusal ? failedStep(wish.name, refusal) : skippedStep(wish.name, NOT_INSTALLED);
  }
  if (!installed.length) return;

  const items = (await manager.placings(installed)).map((placing, index): Item => {
    const wish = installed[index];
    const settled = whySettled(manager, wish.name, placing);
    return { ...placing, wish, settled, isChosen: isChosen(wish) };
  });
  const chosen = items.filter(({ isChosen }) => isChosen);
  const wanted = chosen.filter(({ settled }) => !settled).map(({ wish }) => wish);
  if (wanted.length && manager.upgradesAll) {
    scope.note(
      `${manager.name} supports no partial upgrade, so this upgrades the whole system, ` +
        "but for what would leave a version that the manifest states.",
    );
  }
  if (scope.options.readOnly || !wanted.length) {
    return yield* chosen.map((item) => item.settled ?? planned(manager, item));
  }

  const upgrading = new Upgrading(manager, wanted, items.filter(limitOf).map(({ wish }) => wish));
  const subject = Subject.of("manager", manager.name);
  yield {
    name: manager.name,
    subject,
    status: "always",
    hidden: true,
    external: true,
    activity: `upgrading ${plural(wanted.length, "package")} with ${manager.name}`,
    apply: (writer) => carryOut(writer, manager, upgrading, items),
  };
  if (scope.failed.has(subject)) return;
  for (const item of items.filter((each) => each.isChosen || hasMoved(each) || each.isAstray)) {
    const step = outcome(manager, item, upgrading.failures.get(item.wish));
    yield step;
    if (step.status === "pending") item.wish.subjects.forEach((each) => scope.changed.add(each));
  }
  yield* upgrading.strays.map((error) => failedStep(manager.name, error));
}

export async function* upgradePackages(
  scope: PackageScope,
  chosen: Set<Subject>,
): AsyncIterable<Step> {
  const isChosen = ({ subjects }: Wish) => subjects.some((subject) => chosen.has(subject));
  const wishes = wishesOf(scope);
  for (const { name, manager } of wishes.filter(isChosen)) {
    if (!manager || scope.machine.trial) yield skippedStep(name, manager ? TRIAL : NOT_HERE);
  }
  if (scope.machine.trial) return;
  for (const batch of await batchesOf(scope, wishes)) {
    try {
      if (batch.requests.some(isChosen)) yield* upgradeManager(scope, batch, isChosen);
    } catch (error) {
      yield failedStep(batch.manager.name, error);
    }
  }
}
