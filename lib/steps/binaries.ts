import { type Binary, usesAsset } from "../manifest/binaries.ts";
import { type Asset, platformValues } from "../releases/asset.ts";
import { webBase } from "../releases/github.ts";
import { LOCK_NAME, pinnedAsset } from "../releases/lock_file.ts";
import { whyUnpinned } from "../releases/pin.ts";
import { isOwnTag } from "../releases/tags.ts";
import { entriesWhere, type Installed } from "../state/records.ts";
import { Failure } from "../system/errors.ts";
import { sha256 } from "../system/hash.ts";
import { planScripted } from "./binary_script.ts";
import { planBuiltIn } from "./binary_tree.ts";
import { type Context, covers } from "./context.ts";
import { Downloads } from "./downloads.ts";
import { prune } from "./prune.ts";
import { orFailed, skippedStep, type Step } from "./step.ts";

/** What the manifest and the lock ask for, as far as it is known without the network. */
export interface Wish {
  binary: Binary;
  pin?: Asset;
  spec: string;
  isMetBy(installed: Installed | undefined): boolean;
}

async function wishFor({ machine, lock, options, note }: Context, binary: Binary): Promise<Wish> {
  const values = platformValues(binary, machine.platform);
  const pin = pinnedAsset(lock, binary, machine.platform);
  if (!pin && usesAsset(binary)) {
    const why = whyUnpinned(lock, binary, machine.platform);
    const isPinnedByHand = values.sha256 && binary.version !== "latest";
    if (options.locked && !isPinnedByHand) {
      throw new Failure(
        `${LOCK_NAME} does not pin it for ${machine.platform.key}, and --locked is set`,
        { hint: why.hint },
      );
    }
    if (lock.has(binary.name)) note(why.note);
  }
  const { repo, url, version, tag, assetPattern, installScript, bin } = binary;
  const mirror = installScript && usesAsset(binary) && repo ? webBase() : "";
  const spec = await sha256(
    JSON.stringify([
      repo,
      url,
      version,
      tag,
      assetPattern,
      installScript,
      bin,
      values.os,
      values.arch,
      mirror,
    ]),
  );
  const wantedHash = pin?.sha256 ?? values.sha256;
  const isMetBy = (installed: Installed | undefined) =>
    installed?.spec === spec &&
    (installed.tag === undefined || isOwnTag(binary, installed.tag)) &&
    (!pin || (installed.tag === pin.tag && installed.asset === pin.name)) &&
    (!wantedHash || !installed.sha256 || installed.sha256 === wantedHash);
  return { binary, pin, spec, isMetBy };
}

/** Removes what the built-in installer put in place for binaries that no longer use it. */
async function* pruneBinaries(context: Context): AsyncIterable<Step> {
  const wanted = new Set(
    context.binaries.filter(({ installScript }) => !installScript).map(({ name }) =>
      `binary:${name}`
    ),
  );
  const dropped = entriesWhere(
    context.store.state,
    ({ owner }) => owner.startsWith("binary:") && !wanted.has(owner),
  );
  // Links go before the trees that they lead into.
  dropped.sort(([, a], [, b]) => a.kind.localeCompare(b.kind));
  for await (const step of prune(context, dropped)) yield { ...step, file: undefined };
}

export async function* binariesPhase(context: Context): AsyncIterable<Step> {
  if (covers(context)) yield* pruneBinaries(context);
  if (!context.binaries.length) return;
  const downloads = new Downloads(context);
  const steps: Step[] = [];
  // All are planned first, so that their downloads can run side by side.
  for (const binary of context.binaries) {
    const subject = `binary:${binary.name}`;
    const step = await orFailed(binary.name, subject, async () => {
      const wish = await wishFor(context, binary);
      const blocker = binary.dependencies.find((name) => context.failed.has(`package:${name}`));
      if (!blocker) {
        return await (binary.installScript ? planScripted : planBuiltIn)(context, wish, downloads);
      }
      context.failed.add(subject);
      return skippedStep(binary.name, `its dependency ${blocker} failed`);
    });
    steps.push({ ...step, subject });
  }
  yield* steps;
}
