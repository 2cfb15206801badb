import { expandGlobSync } from "@std/fs/expand-glob";
import { globToRegExp, isGlob, relative, resolve } from "@std/path";
import type { Command } from "../manifest/environment.ts";
import type { Problems } from "../manifest/problems.ts";
import { lstat, stat } from "../system/disk.ts";
import { sha256, sha256OfFile, sha256OfTree } from "../system/hash.ts";
import { expandTilde, isWithin } from "../system/paths.ts";
import type { Context, Resolved } from "./context.ts";
import { hostSuffix } from "./host.ts";
import { firstLine, runScript, tryScript, waitForSecret } from "./script.ts";
import { failedStep, skippedStep, type Step, TRIAL } from "./step.ts";

function matches(pattern: string, dir: string, home: string, includeDirs: boolean): string[] {
  const literal = resolve(dir, expandTilde(pattern, home));
  if (stat(literal) || !isGlob(pattern)) return stat(literal) ? [literal] : [];
  // The root stays out of the pattern, as its own name may hold brackets.
  const base = [home, dir].find((folder) => pattern.startsWith(`${folder}/`));
  const [root, glob] = pattern.startsWith("~/")
    ? [home, pattern.slice(2)]
    : base
    ? [base, pattern.slice(base.length + 1)]
    : [dir, pattern];
  return Array.from(
    expandGlobSync(glob, { root, includeDirs, exclude: ["**/.git"] }),
    ({ path }) => path,
  ).sort();
}

/** The files that a command's `script` names, in order. */
export const scriptFiles = ({ manifest }: Resolved, { script }: Command, home: string): string[] =>
  script ? matches(script, manifest.dir, home, false) : [];

/** A glob may match nothing on some systems, but a plain name must exist. */
export function checkScriptFiles(resolved: Resolved, home: string, problems: Problems): void {
  for (const command of resolved.environment.commands) {
    const { script, place } = command;
    if (
      !script || isGlob(script) || /^[~/]/.test(script) || problems.concern(place) ||
      scriptFiles(resolved, command, home).length
    ) continue;
    problems.add(place.at("script"), `there is no file "${script}" in the repository.`);
  }
}

async function fingerprint({ manifest, machine }: Context, globs: string[]): Promise<string> {
  const rows = [];
  for (const path of globs.flatMap((glob) => matches(glob, manifest.dir, machine.home, true))) {
    const info = stat(path);
    const hash = info?.isDirectory
      ? await sha256OfTree(Deno.realPathSync(path))
      : info?.isFile
      ? await sha256OfFile(path, info.size)
      : "";
    rows.push([relative(manifest.dir, path), hash]);
  }
  return await sha256(JSON.stringify(rows));
}

/** In a read-only run, whether the plan so far changes what one of these globs matches. */
function willChange({ forecast, manifest, machine }: Context, globs: string[]): boolean {
  return globs.some((glob) => {
    const literal = resolve(manifest.dir, expandTilde(glob, machine.home));
    const patterns = [literal, `${literal}/**`].map((each) => globToRegExp(each));
    return forecast?.paths().some((path) =>
      isWithin(path, literal) || patterns.some((pattern) => pattern.test(path))
    );
  });
}

async function* planCommand(
  context: Context,
  command: Command,
  label: string,
): AsyncIterable<Step> {
  const { machine, manifest, store } = context;
  const { run, creates, unless, once, onchange, sudo } = command;
  if (sudo && machine.trial) return yield skippedStep(label, TRIAL);
  const isCreated = creates &&
    (context.forecast?.has(creates) ? context.forecast.exists(creates) : lstat(creates));
  const isDone = isCreated ||
    (unless &&
      (await tryScript(context, unless, { label: `unless: ${label}`, quiet: true })).code === 0);
  if (isDone) return yield { name: label, status: "unchanged" };
  const files = run ? [undefined] : scriptFiles(context, command, machine.home);
  if (!files.length && willChange(context, [command.script ?? ""])) {
    return yield { name: label, status: "pending", detail: "once this run has put it in place" };
  }
  if (!files.length) return yield skippedStep(label, "no file matches");

  let hasRun = false;
  for (const file of files) {
    const name = file ? relative(manifest.dir, file) : label;
    if (context.failed.size) {
      yield skippedStep(name, "an earlier step failed");
      continue;
    }
    const text = file ? Deno.readTextFileSync(file) : run ?? "";
    const remembers = once || onchange.length > 0;
    const key = remembers
      ? `runcmd:${await sha256(JSON.stringify([file && name, text, onchange]))}${await hostSuffix(
        context,
      )}`
      : "";
    const isCurrent = remembers && !willChange(context, onchange) &&
      store.state.marks.get(key)?.includes(await fingerprint(context, onchange));
    if (isCurrent) {
      yield { name, status: "unchanged" };
      continue;
    }
    yield waitForSecret(context, name, text) ?? {
      name,
      status: remembers || creates || unless ? "pending" : "always",
      external: true,
      writes: creates ? [{ path: creates, byScript: true }] : undefined,
      async apply() {
        hasRun = true;
        await runScript(context, text, {
          label: file ? "The script" : "The command",
          file,
          root: Boolean(sudo),
        });
        // Taken afterwards, as the command may itself touch the files that it watches.
        if (remembers) store.state.marks.set(key, [await fingerprint(context, onchange)]);
      },
    };
  }
  if (creates && hasRun && !context.failed.size && !once && !lstat(creates)) {
    context.note(
      `"${label}" did not create ${machine.show(creates)}, so it will run again next time.`,
    );
  }
}

export async function* runcmdPhase(context: Context): AsyncIterable<Step> {
  for (const command of context.environment.commands) {
    const label = command.name ?? command.script ?? firstLine(command.run ?? "");
    try {
      if (context.failed.size) yield skippedStep(label, "an earlier step failed");
      else yield* planCommand(context, command, label);
    } catch (error) {
      yield failedStep(label, error);
    }
  }
}
