import { entriesWhere, type Entry } from "../state/records.ts";
import { inspect } from "../state/shape.ts";
import { lstat } from "../system/disk.ts";
import {
  clone,
  fastForward,
  fetchUpstream,
  git,
  originOf,
  sameRemote,
  tryGit,
} from "../system/git.ts";
import { sha256 } from "../system/hash.ts";
import { parentOf } from "../system/paths.ts";
import { type Context, covers, type Repo, type Session } from "./context.ts";
import { planRemoval } from "./remove.ts";
import { orFailed, skippedStep, type Step, TRIAL } from "./step.ts";

/** Whether a checkout holds nothing that a new clone would lack. */
async function isPristine({ machine }: Session, path: string): Promise<boolean> {
  const questions = [["status", "--porcelain"], ["stash", "list"], [
    "rev-list",
    "-1",
    "HEAD",
    "--branches",
    "--not",
    "--remotes",
    "--tags",
  ]];
  const answers = await Promise.all(questions.map((args) => tryGit(machine, path, ...args)));
  return lstat(`${path}/.git`) !== undefined &&
    answers.every(({ code, stdout }) => code === 0 && !stdout);
}

export async function planCheckoutRemoval(
  session: Session,
  path: string,
  entry: Entry,
  options: { uninstall?: boolean } = {},
): Promise<Step | undefined> {
  const step = await planRemoval(session, path, entry, {
    ...options,
    isOurs: () => isPristine(session, path),
  });
  return step && { ...step, file: undefined };
}

async function planRepo(context: Context, { path, url, ref, config }: Repo): Promise<Step> {
  const { machine, store, folders, options } = context;
  const [name, subject] = [machine.show(path), `repo:${config}`];
  if (machine.isOutsideTrial(path)) return skippedStep(name, TRIAL, subject);
  const isCheckout = folders.isReal(parentOf(path)) && lstat(`${path}/.git`) !== undefined;
  const [key, mark] = [`checkout:${name}`, await sha256(JSON.stringify([url, ref]))];
  const isAtRef = store.state.marks.get(key)?.includes(mark);
  if (isCheckout && isAtRef && !options.pull) return { name, subject, status: "unchanged" };
  if (!machine.which("git") && (machine.trial || context.failed.has("package:git"))) {
    return skippedStep(name, "git is not installed", subject);
  }
  const done = () => void store.state.marks.set(key, [mark]);

  const kept: Step = {
    name,
    subject,
    status: "kept",
    detail: "has local changes or commits, so it stays as it is",
  };
  const origin = isCheckout ? await originOf(machine, path) : "";
  if (!sameRemote(origin, url)) {
    if (isCheckout && !await isPristine(context, path)) return kept;
    return {
      name,
      subject,
      status: "pending",
      activity: `cloning ${name}`,
      detail: `clone ${url}${ref ? ` at ${ref}` : ""}`,
      async apply(writer) {
        const staged = `${store.makeStagingDir()}/checkout`;
        await clone(machine, url, staged, ref);
        const shape = await inspect(staged);
        await writer.put(path, shape, { staged, entry: { ...shape, owner: subject } });
        done();
      },
    };
  }

  if (!options.readOnly && (options.pull || ref)) await fetchUpstream(machine, path);
  const commitOf = async (...revisions: string[]) => {
    for (const revision of revisions) {
      const { code, stdout } = await tryGit(
        machine,
        path,
        "rev-parse",
        "--quiet",
        "--verify",
        "--end-of-options",
        `${revision}^{commit}`,
      );
      if (code === 0) return stdout;
    }
  };
  const goal = await commitOf(
    ...ref ? [`origin/${ref}`, ref] : options.pull ? ["@{upstream}", "HEAD"] : ["HEAD"],
  );
  if (goal === await commitOf("HEAD")) {
    done();
    return { name, subject, status: "unchanged" };
  }
  if (!await isPristine(context, path)) return kept;
  return {
    name,
    subject,
    status: "pending",
    external: true,
    detail: `move to ${ref ?? "the newest commit"}`,
    async apply() {
      await fastForward(machine, path, ref);
      done();
      return `now at ${await git(machine, path, "log", "-1", "--format=%h")}`;
    },
  };
}

export async function* reposPhase(context: Context): AsyncIterable<Step> {
  const { machine, store, repos } = context;
  const dropped = entriesWhere(
    store.state,
    ({ owner }, path) =>
      owner.startsWith("repo:") && !repos.some((repo) => repo.path === path) &&
      covers(context, owner.slice("repo:".length)),
  );
  for (const [path, entry] of dropped) {
    const step = await orFailed(
      machine.show(path),
      undefined,
      () => planCheckoutRemoval(context, path, entry),
    );
    if (step) yield step;
  }
  for (const repo of repos.filter(({ config }) => covers(context, config))) {
    yield await orFailed(
      machine.show(repo.path),
      `repo:${repo.config}`,
      () => planRepo(context, repo),
    );
  }
}
