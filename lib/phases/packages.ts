import { Batch, type Request } from "../managers/batch.ts";
import { managerNameFor, systemManagerName } from "../managers/choose.ts";
import { custom } from "../managers/custom.ts";
import { Managers } from "../managers/registry.ts";
import { Subject } from "../manifest/subject.ts";
import type { Writer } from "../state/writer.ts";
import { covers, type Extent, type Resolved } from "../steps/resolved.ts";
import { tryScript } from "../steps/script.ts";
import type { Session } from "../steps/session.ts";
import { failedStep, NOT_HERE, skippedStep, type Step, TRIAL } from "../steps/step.ts";
import { lstat } from "../system/disk.ts";
import { hasProgram } from "../system/git_program.ts";
import { findShell } from "../system/shells.ts";
import { plural } from "../system/text.ts";

const SSH_CLIENT: Record<string, string> = {
  apt: "openssh-client",
  dnf: "openssh-clients",
  zypper: "openssh-clients",
  apk: "openssh-keygen",
};

export interface Wish extends Request {
  /** Absent when it is not for this machine. */
  manager?: string;
  subjects: Subject[];
}

export type PackageScope =
  & Session
  & Extent
  & Pick<Resolved, "manifest" | "variables" | "environment" | "packages" | "binaries" | "repos">;

/** Enough to ask the managers, outside a run too. */
type WishScope = Pick<Session, "machine" | "scratch" | "note"> & Omit<PackageScope, keyof Session>;

/** The programs that other steps need and the machine lacks. */
function implied(scope: WishScope): string[] {
  const { machine, environment: { shell, sshKeys }, binaries, repos } = scope;
  const programs = [
    ...binaries.flatMap(({ dependencies }) => dependencies),
    ...repos.some(({ config }) => covers(scope, config)) ? ["git"] : [],
    ...covers(scope) && sshKeys.some(({ path }) => !lstat(path) || !lstat(`${path}.pub`))
      ? ["ssh-keygen"]
      : [],
  ].filter((program) => !hasProgram(machine, program));
  const shellName = shell?.split("/").at(-1);
  const comesOtherwise = scope.packages.some(({ kind, name }) =>
    name === shellName && !/^(package|formula)$/.test(kind)
  );
  if (shell && shellName && covers(scope) && !comesOtherwise && !findShell(machine, shell)) {
    programs.push(shellName);
  }
  return programs;
}

export function wishesOf(scope: WishScope): Wish[] {
  const { machine, environment } = scope;
  const programs = implied(scope);
  if (!programs.length && !scope.packages.length) return [];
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
  for (const entry of scope.packages.filter(({ kind }) => kind !== "binary")) {
    const manager = managerNameFor(entry, machine, scope);
    const alias = manager === system ? entry[system as "apt"] : undefined;
    const subjects = [
      Subject.ofPackage(entry),
      ...manager === system ? [Subject.ofProgram(entry.name)] : [],
    ];
    add({
      manager,
      name: (manager && alias) || entry.name,
      version: entry.version ?? undefined,
      subjects: [...new Set(subjects)],
    });
  }
  for (const program of programs) {
    const name = program === "ssh-keygen" ? SSH_CLIENT[system] ?? "openssh" : program;
    if (
      ![...wishes.values()].some(({ subjects }) => subjects.includes(Subject.ofProgram(program)))
    ) {
      add({ manager: system, name, subjects: [Subject.ofProgram(program)] });
    }
  }
  return [...wishes.values()];
}

async function* planManager(scope: PackageScope, batch: Batch<Wish>): AsyncIterable<Step> {
  const { manager, requests } = batch;
  const remember = ({ store }: Writer, what: string) => void store.state.leftovers.add(what);
  function* all(make: (wish: Wish) => Step): Iterable<Step> {
    for (const wish of requests) {
      const step = make(wish);
      yield { ...step, subject: wish.subjects[0] };
      if (scope.failed.has(wish.subjects[0]) || step.status === "skipped") {
        wish.subjects.forEach((subject) => scope.failed.add(subject));
      }
    }
  }

  if (!await batch.isPresent()) {
    const { bootstrap } = manager;
    const subject = Subject.of("manager", manager.name);
    // An earlier step of a real run may be what brings the manager.
    if (!bootstrap && !(scope.options.readOnly && scope.changed.size)) {
      const error = batch.absence();
      return yield* all(({ name }) => failedStep(name, error));
    }
    if (bootstrap && !scope.changed.has(subject) && !scope.failed.has(subject)) {
      const apply = (writer: Writer) =>
        batch.bootstrap().then(() => remember(writer, `package manager ${manager.name}`));
      yield {
        name: manager.name,
        subject,
        status: "pending",
        external: true,
        detail: `install this manager ${bootstrap.how}`,
        apply,
      };
    }
    if (scope.failed.has(subject)) {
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
      if (writesIn && scope.folders.standing(writesIn) === "folded") {
        await writer.makeFolder(writesIn);
      }
      await batch.install(wish);
      remember(writer, `${manager.name} package ${name}`);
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

/** The wishes by manager, in the order of installation. */
export async function batchesOf(scope: WishScope, wishes: Wish[]): Promise<Batch<Wish>[]> {
  const { machine, manifest, environment } = scope;
  const own = Object.entries(manifest.data.managers ?? {})
    .flatMap(([name, data]) =>
      data ? custom(name, data, (text, options) => tryScript(scope, text, options)) : []
    );
  const system = systemManagerName(machine, environment.packageManager);
  const managers = new Managers(machine, {
    system,
    dir: manifest.dir,
    makeTempDir: scope.scratch,
  }, own);
  const batches: Batch<Wish>[] = [];
  for (const name of managers.inOrder(wishes.flatMap(({ manager }) => manager ?? []))) {
    batches.push(
      new Batch(await managers.get(name), wishes.filter(({ manager }) => manager === name)),
    );
  }
  return batches;
}

export async function* packagesPhase(scope: PackageScope): AsyncIterable<Step> {
  const { machine } = scope;
  const wishes = wishesOf(scope);
  for (const { name, manager, subjects } of wishes) {
    if (manager && !machine.trial) continue;
    subjects.forEach((subject) => scope.skipped.add(subject));
    yield skippedStep(name, manager ? TRIAL : NOT_HERE);
  }
  if (machine.trial || !wishes.length) return;

  const batches = await batchesOf(scope, wishes);
  // The queries run side by side; each one's error comes up at its manager's turn.
  await Promise.allSettled(batches.map((batch) => batch.missing()));
  for (const batch of batches) yield* planManager(scope, batch);
}
