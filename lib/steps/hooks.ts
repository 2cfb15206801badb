import type { Config } from "../files/configs.ts";
import { bareName, subjectOf } from "../manifest/packages.ts";
import { managerNameFor } from "../managers/choose.ts";
import { lstat } from "../system/disk.ts";
import { sha256 } from "../system/hash.ts";
import { type Context, covers } from "./context.ts";
import { hasPendingFiles } from "./files.ts";
import { hostSuffix } from "./host.ts";
import { runScript, type ScriptOptions, waitForSecret } from "./script.ts";
import { type Phase, skippedStep, type Step, TRIAL } from "./step.ts";

type HookKind = "post-install" | "post-link";

interface Hook {
  owner: string;
  script?: string | null;
  comment?: string | null;
  /** A change to one of these makes it due. The first also stands for the hook when it fails. */
  watches: string[];
  /** A failure of one of these holds it back. */
  needs: string[];
  config?: Config;
  options?: Partial<ScriptOptions>;
  /** It belongs to a config, whose files change only after it has run. */
  precedesFiles?: boolean;
}

/** Scripts run in the repository, but `./build.sh` in a setup.yaml means the file beside it. */
export function configScriptOptions(config: Config, script: string): Partial<ScriptOptions> {
  const program = script.match(/^\s*(?:(?:ba)?sh\s+)?(\.\/[^\s;&|]+)/)?.[1];
  const holder = program
    ? config.layers.findLast(({ dir }) => lstat(`${dir}/${program}`))
    : undefined;
  return { cwd: holder?.dir, env: { DOTFILES_CONFIG_DIR: (holder ?? config.home).dir } };
}

function hooksOf(context: Context, kind: HookKind): Hook[] {
  const { environment, configs, packages, machine } = context;
  const hooks: Hook[] = [];
  const entries = new Map(environment.configs.map((entry) => [entry.name, entry]));
  const installs = (
    config: Config,
  ) => [`hooks:${config.name}`, `repo:${config.name}`, ...config.packages.map(subjectOf)];

  for (const entry of packages.filter((each) => each[kind] || each[`${kind}-comment`])) {
    if (
      !managerNameFor(entry, machine, context) || (kind === "post-link" && entry.link === false)
    ) continue;
    const config = configs.find(({ name }) => name === entry.name || name === bareName(entry));
    const watches = kind === "post-install"
      ? [subjectOf(entry)]
      : [`config:${config?.name ?? entry.name}`];
    hooks.push({
      owner: entry.name,
      script: entry[kind],
      comment: entry[`${kind}-comment`],
      watches,
      needs: [subjectOf(entry)],
      config,
    });
  }
  for (const config of configs.filter(({ name }) => covers(context, name))) {
    const entry = entries.get(config.name);
    const script = kind === "post-install" ? config.setup.install : undefined;
    if (!script && !entry?.[kind] && !entry?.[`${kind}-comment`]) continue;
    const own = [
      ...installs(config),
      ...packages.filter((each) => bareName(each) === config.name).map(subjectOf),
    ];
    const needs = [
      ...own,
      ...configs.filter(({ name }) => config.depends.includes(name)).flatMap(installs),
    ];
    const precedesFiles = kind === "post-install";
    const common = {
      owner: config.name,
      config,
      needs,
      precedesFiles,
      watches: precedesFiles ? own : [`config:${config.name}`],
    };
    if (script) hooks.push({ ...common, script, options: configScriptOptions(config, script) });
    if (entry?.[kind] || entry?.[`${kind}-comment`]) {
      hooks.push({ ...common, script: entry[kind], comment: entry[`${kind}-comment`] });
    }
  }
  return hooks;
}

async function* planHook(context: Context, kind: HookKind, hook: Hook): AsyncIterable<Step> {
  const { marks } = context.store.state;
  const { owner, script, comment, watches, config } = hook;
  const name = `${owner}: ${kind}`;
  const blocker = [...watches, ...hook.needs].find((subject) => context.failed.has(subject));
  if (blocker) {
    context.failed.add(watches[0]);
    return yield {
      ...skippedStep(
        name,
        `${blocker.replace(/^hooks:/, "the hook of ").replace(":", " ")} failed`,
      ),
      hidden: !script,
    };
  }
  if (kind === "post-install" && !hook.precedesFiles && context.skipped.has(watches[0])) {
    return yield { ...skippedStep(name, TRIAL), hidden: !script };
  }

  const held = config && context.holds.on(config.name);
  if (held) return yield { ...skippedStep(name, held), hidden: !script };

  // A subject's marks go when it changes, so a hook that then fails stays due.
  const isDue = (mark: string) =>
    watches.some((subject) => context.changed.has(subject) || !marks.get(subject)?.includes(mark));
  const setMark = (mark: string, done: boolean) => {
    for (const subject of watches) {
      marks.set(subject, [
        ...marks.get(subject)?.filter((each) => each !== mark) ?? [],
        ...done ? [mark] : [],
      ]);
    }
  };
  const host = await hostSuffix(context);
  const [scriptMark, commentMark] = await Promise.all(
    [script, `#${comment}`].map((text) => sha256(`${name}\n${text}${host}`)),
  );
  const filesWillChange = hook.precedesFiles && await hasPendingFiles(context, owner);
  const runs = Boolean(script) && (filesWillChange || isDue(scriptMark));
  const waiting = runs && waitForSecret(context, name, script ?? "");
  if (waiting) return yield waiting;
  let succeeded = !runs;
  if (script) {
    yield !runs ? { name, status: "unchanged" } : {
      name,
      status: "pending",
      external: true,
      async apply() {
        setMark(scriptMark, false);
        context.failed.add(watches[0]);
        await runScript(context, script, {
          label: `The ${kind} hook of ${owner}`,
          env: config && { DOTFILES_CONFIG_DIR: config.home.dir },
          ...hook.options,
        });
        context.failed.delete(watches[0]);
        setMark(scriptMark, succeeded = true);
      },
    };
  }
  if (
    comment && succeeded && !context.options.readOnly &&
    (runs || filesWillChange || isDue(commentMark))
  ) {
    context.note(`${owner}: ${comment.trim()}`);
    setMark(commentMark, true);
  }
}

export const hooksPhase = (kind: HookKind): Phase =>
  async function* (context) {
    for (const hook of hooksOf(context, kind)) yield* planHook(context, kind, hook);
  };
