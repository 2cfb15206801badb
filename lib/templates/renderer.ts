import { relative } from "@std/path";
import type { Manifest } from "../manifest/manifest.ts";
import type { Variables } from "../manifest/variables.ts";
import { isExecutable, stat } from "../system/disk.ts";
import { UsageError } from "../system/errors.ts";
import type { Machine } from "../system/machine.ts";
import { distributions, osRelease } from "../system/os_release.ts";
import { containsSecret, MASK } from "../system/secrets.ts";
import { placeholder, type StandIn } from "./concealment.ts";
import { HelperError } from "./helper_error.ts";
import { diskFunctions, type Helper, type Outlook, TEXT_FUNCTIONS } from "./helpers.ts";
import { fromJavaScript } from "./javascript_values.ts";
import { compile, type Host, render, type Template } from "./jinja/mod.ts";
import { readTemplate } from "./markers.ts";
import { loadHelpers } from "./own_helpers.ts";
import { Callable, type Value } from "./python/values.ts";
import { Reading, type Sources } from "./reading.ts";
import { writtenVariables } from "./written_keys.ts";

export type { Outlook };

/** A template, and where its result goes. */
interface Target {
  source: string;
  path: string;
  config: string;
}

export interface Scope {
  machine: Machine;
  manifest: Manifest;
  variables: Variables;
  environment: { name: string; lineage: string[]; hostname?: string };
  outlook?: Outlook;
}

export interface Rendering {
  text: string;
  /** The secret variables that it read. */
  secrets: string[];
  /** If the text holds secrets, the same rendered without them; empty where that cannot be done. */
  concealed?: string;
  /** Whether it asked about the machine, so that a change there may change it. */
  looksAround: boolean;
  /** The source itself, if it has nothing to render. */
  plain?: Uint8Array;
}

const DISK: Outlook = { exists: (path) => stat(path) !== undefined, isExecutable };

const factsOf = ({ machine, manifest, environment }: Scope): Map<string, () => Value> =>
  new Map(
    Object.entries<Value | (() => Value)>({
      distro: () => distributions(machine.platform)[0],
      os_release: () => fromJavaScript(osRelease(machine.platform)),
      user: () => machine.userName,
      home: machine.home,
      profile: environment.name,
      os: machine.platform.os,
      arch: machine.platform.arch,
      hostname: environment.hostname ?? Deno.hostname(),
      _dotdrop_dotpath: `${manifest.dir}/config`,
      _dotdrop_cfgpath: `${manifest.dir}/manifest.yaml`,
      _dotdrop_workdir: machine.stateDir,
    }).map(([name, fact]) => [name, typeof fact === "function" ? fact : () => fact]),
  );

const fileFactsOf = ({ source, path, config }: Target): Record<string, string> => ({
  _dotfile_abs_src: source,
  _dotfile_abs_dst: path,
  _dotfile_sub_abs_src: source,
  _dotfile_sub_abs_dst: path,
  _dotfile_key: config,
  _dotfile_link: "nolink",
});

/** Renders one environment's templates with the variables and helpers that they may use. */
export class Renderer {
  readonly #functions: Host["functions"] = new Map();
  readonly #filters: Host["filters"] = new Map();
  readonly #includes = new Map<string, Template>();
  readonly #sources: Sources;
  /** That of the render under way, or of the last. */
  #reading: Reading;

  private constructor(private readonly scope: Scope, written: Map<string, unknown>) {
    const { machine, variables } = scope;
    // Our own additions to PATH would be baked into the file.
    const env = { ...machine.environment(), PATH: Deno.env.get("PATH") ?? "" };
    this.#sources = {
      variables,
      names: new Set(variables.names()),
      written,
      facts: factsOf(scope),
      processEnv: new Map(Object.entries(env)),
      renderInside: (name, text) =>
        this.#evaluate(compile(`the variable ${name}`, text, this.#filters)),
    };
    this.#reading = new Reading(this.#sources);
  }

  static async load(scope: Scope): Promise<Renderer> {
    const { manifest, environment } = scope;
    const renderer = new Renderer(scope, await writtenVariables(manifest, environment.lineage));
    await renderer.#addHelpers();
    return renderer;
  }

  async #addHelpers(): Promise<void> {
    const { machine, manifest } = this.scope;
    const watched = (helper: Helper): Helper => (args, keywords) => {
      this.#reading.looksAround = true;
      return helper(args, keywords);
    };
    const disk = () => this.scope.outlook ?? DISK;
    const looking = {
      ...diskFunctions(machine, manifest.dir, disk, (name) => this.#reading.env(name)),
      ...await loadHelpers(manifest, "functions"),
    };
    for (const [name, helper] of Object.entries(TEXT_FUNCTIONS)) {
      this.#functions.set(name, new Callable(helper));
    }
    for (const [name, helper] of Object.entries(looking)) {
      this.#functions.set(name, new Callable(watched(helper)));
    }
    for (const [name, helper] of Object.entries(await loadHelpers(manifest, "filters"))) {
      const filter = watched(helper);
      this.#filters.set(name, (subject, args, keywords) => filter([subject, ...args], keywords));
    }
  }

  checkSyntax(path: string): void {
    this.#compile(path);
  }

  /** `bytes` are those of its source. */
  render(target: Target, bytes: Uint8Array | undefined): Rendering {
    const text = this.text(target, readTemplate(target.source, this.#show(target.source), bytes));
    const { secrets, sawSecret, looksAround } = this.#reading;
    const rendering = { text, secrets: [...secrets], looksAround };
    const masked = sawSecret ? this.conceal(target, placeholder) ?? "" : text;
    if (masked === text && !secrets.size && !containsSecret(text)) return rendering;
    // A helper may have fetched a secret by itself, or the template may spell one out.
    return { ...rendering, concealed: containsSecret(masked) ? "" : masked };
  }

  /** The text of a target's template, or of `source` in its place. */
  text(target: Target, source?: string, marked = false): string {
    try {
      return this.#run(target, undefined, source, marked);
    } catch (error) {
      if (!(error instanceof UsageError) || !this.#reading.sawSecret) throw error;
      // The message may quote what was made of a secret. The same mistake without them is safe to show.
      this.#run(target, () => MASK, source, marked);
      const where = error.message.match(/^.*?:\d+/)?.[0] ?? target.source;
      const Kind = error instanceof HelperError ? HelperError : UsageError;
      throw new Kind(`${where}: this fails with a secret's value, so the cause is not shown.`);
    }
  }

  /** The text with a stand-in for each secret, unless the template cannot do without them. */
  conceal(target: Target, standIn: StandIn): string | undefined {
    try {
      return this.#run(target, standIn);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
    }
  }

  #run(target: Target, standIn?: StandIn, source?: string, marked = false): string {
    this.#reading = new Reading(this.#sources, fileFactsOf(target), standIn);
    return this.#evaluate(this.#compile(target.source, source, marked));
  }

  #compile(path: string, source?: string, marked = false): Template {
    const shown = this.#show(path);
    return compile(shown, source ?? readTemplate(path, shown), this.#filters, marked);
  }

  #show(path: string): string {
    const { dir } = this.scope.manifest;
    return path.startsWith(`${dir}/`) ? path.slice(dir.length + 1) : relative(dir, path);
  }

  #evaluate(template: Template): string {
    return render(template, {
      variable: (name) => this.#reading.value(name),
      advise: (name) => this.#reading.advise(name),
      functions: this.#functions,
      filters: this.#filters,
      load: (name) => this.#include(name),
      seed: template.name,
    });
  }

  #include(name: string): Template | undefined {
    const path = `${this.scope.manifest.dir}/config/${name}`;
    if (!this.#includes.has(name) && stat(path)?.isFile) {
      if (name.split("/").includes("..")) {
        throw new UsageError(`template not found: "${name}" has "..". Name it from config/.`);
      }
      this.#includes.set(name, this.#compile(path));
    }
    return this.#includes.get(name);
  }
}
