import { Batch, type Request } from "../managers/batch.ts";
import { managerNameFor, systemManagerName } from "../managers/choose.ts";
import { custom } from "../managers/custom.ts";
import { Managers } from "../managers/registry.ts";
import { subjectOf } from "../manifest/packages.ts";
import type { Writer } from "../state/writer.ts";
import { lstat } from "../system/disk.ts";
import { hasProgram } from "../system/git_program.ts";
import { plural } from "../system/text.ts";
import { type Context, covers } from "./context.ts";
import { tryScript } from "./script.ts";
import { findShell } from "./shell.ts";
import { failedStep, NOT_HERE, skippedStep, type Step, TRIAL } from "./step.ts";

const SSH_CLIENT: Record<string, string> = {
  apt: "openssh-client",
  dnf: "openssh-clients",
  zypper: "openssh-clients",
  apk: "openssh-keygen",
};

interface Wish extends Request {
  /** Absent when it is not for this machine. */
  manager?: string;
  subjects: string[];
}

/** The programs that other steps need and the machine lacks. */
function implied(context: Context): string[] {
  const { machine, environment: { shell, sshKeys }, binaries, repos } = context;
  const programs = [
    ...binaries.flatMap(({ dependencies }) => dependencies),
    ...repos.some(({ config }) => covers(context, config)) ? ["git"] : [],
    ...covers(context) && sshKeys.some(({ path }) => !lstat(path) || !lstat(`${path}.pub`))
      ? ["ssh-keygen"]
      : [],
  ].filter((program) => !hasProgram(machine, program));
  const shellName = shell?.split("/").at(-1);
  const comesOtherwise = context.packages.some(({ kind, name }) =>
    name === shellName && !/^(package|formula)$/.test(kind)
  );
  if (shell && shellName && covers(context) && !comesOtherwise && !findShell(machine, shell)) {
    programs.push(shellName);
  }
  return programs;
}

function wishesOf(context: Context): Wish[] {
  const { machine, environment } = context;
  const programs = implied(context);
  if (!programs.length && !context.packages.length) return [];
  const system = systemManagerName(machine, environment.packageManager);
  const wishes = new Map<string, Wish>();
  const add = (wish: Wish) => {
    const key = `${wish.manager}:${wish.name}`;
    wishes.set(key, {
      ...wish,
      version: wish.version ?? wishes.get(key)?.version,
      subjects: [...wishes.get(key)?.subjects ?? [], ...wish.subjects],
    });
  };
  for (const entry of context.packages.filter(({ kind }) => kind !== "binary")) {
    const manager = managerNameFor(entry, machine, context);
    const alias = manager === system ? entry[system as "apt"] : undefined;
    const subjects = [subjectOf(entry), ...manager === system ? [`package:${entry.name}`] : []];
    add({
      manager,
      name: (manager && alias) || entry.name,
      version: entry.version ?? undefined,
      subjects: [...new Set(subjects)],
    });
  }
  for (const program of programs) {
    const name = program === "ssh-keygen" ? SSH_CLIENT[system] ?? "openssh" : program;
    if (![...wishes.values()].some(({ subjects }) => subjects.includes(`package:${program}`))) {
      add({ manager: system, name, subjects: [`package:${program}`] });
    }
  }
  return [...wishes.values()];
}

async function* planManager(context: Context, batch: Batch<Wish>): AsyncIterable<Step> {
  const { manager, requests } = batch;
  const remember = (what: string) => void context.store.state.leftovers.add(what);
  function* all(make: (wish: Wish) => Step): Iterable<Step> {
    for (const wish of requests) {
      const step = make(wish);
      yield { ...step, subject: wish.subjects[0] };
      if (context.failed.has(wish.subjects[0]) || step.status === "skipped") {
        wish.subjects.forEach((subject) => context.failed.add(subject));
      }
    }
  }

  if (!await batch.isPresent()) {
    const { bootstrap } = manager;
    const subject = `manager:${manager.name}`;
    // An earlier step of a real run may be what brings the manager.
    if (!bootstrap && !(context.options.readOnly && context.changed.size)) {
      const error = batch.absence();
      return yield* all(({ name }) => failedStep(name, error));
    }
    if (bootstrap && !context.changed.has(subject) && !context.failed.has(subject)) {
      const apply = () => batch.bootstrap().then(() => remember(`package manager ${manager.name}`));
      yield {
        name: manager.name,
        subject,
        status: "pending",
        external: true,
        detail: `install this manager ${bootstrap.how}`,
        apply,
      };
    }
    if (context.failed.has(subject)) {
      return yield* all(({ name }) => skippedStep(name, `${manager.name} could not be installed`));
    }
  }
  let missing: Wish[];
  try {
    missing = await batch.missing();
  } catch (error) {
    return yield* all(({ name }) => failedStep(name, error));
  }
  yield* all((wish) => {
    const { name } = wish;
    const refusal = batch.refusal(wish);
    if (refusal) return failedStep(name, refusal);
    if (!missing.includes(wish)) return { name, status: "unchanged" };
    const apply = async (writer: Writer) => {
      const { writesIn } = manager;
      if (writesIn && context.folders.standing(writesIn) === "folded") {
        await writer.makeFolder(writesIn);
      }
      await batch.install(wish);
      remember(`${manager.name} package ${name}`);
    };
    return {
      name,
      status: "pending",
      external: true,
      activity: `installing ${plural(missing.length, "package")} with ${manager.name}`,
      detail: `install with ${manager.name}`,
      apply,
    };
  });
  if (batch.stray) yield failedStep(manager.name, batch.stray);
}

export async function* packagesPhase(context: Context): AsyncIterable<Step> {
  const { machine, manifest, environment, store } = context;
  const wishes = wishesOf(context);
  for (const { name, manager, subjects } of wishes) {
    if (manager && !machine.trial) continue;
    subjects.forEach((subject) => context.skipped.add(subject));
    yield skippedStep(name, manager ? TRIAL : NOT_HERE);
  }
  if (machine.trial || !wishes.length) return;

  const own = Object.entries(manifest.data.managers ?? {})
    .flatMap(([name, data]) =>
      data ? custom(name, data, (text, options) => tryScript(context, text, options)) : []
    );
  const system = systemManagerName(machine, environment.packageManager);
  const managers = new Managers(machine, {
    system,
    dir: manifest.dir,
    makeTempDir: () => store.makeStagingDir(),
  }, own);
  const batches = managers.inOrder(wishes.flatMap(({ manager }) => manager ?? []))
    .map((name) => new Batch(managers.get(name), wishes.filter(({ manager }) => manager === name)));
  // The queries run side by side; each one's error comes up at its manager's turn.
  await Promise.allSettled(batches.map((batch) => batch.missing()));
  for (const batch of batches) yield* planManager(context, batch);
}
