import { relative } from "@std/path";
import type { Manifest } from "../../manifest/manifest.ts";
import type { Variables } from "../../manifest/variables.ts";
import { isExecutable, stat } from "../../system/disk.ts";
import { UsageError } from "../../system/errors.ts";
import type { Machine } from "../../system/machine.ts";
import { containsSecret, MASK } from "../../system/secrets.ts";
import { placeholder, type StandIn, standInFor } from "../concealment.ts";
import type { Target } from "../targets.ts";
import { type Helper, HelperError, TemplateEngine } from "./engine.ts";
import { diskFunctions, loadHelpers, type Outlook, TEXT_FUNCTIONS } from "./helpers.ts";

export type { Outlook };

export interface Scope {
  machine: Machine;
  manifest: Manifest;
  variables: Variables;
  environment: { name: string; hostname?: string };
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
}

/** What the render under way has done, and how it is to treat secrets. */
interface Reading {
  standIn?: StandIn;
  secrets: Set<string>;
  sawSecretEnv?: boolean;
  looksAround?: boolean;
}

const DISK: Outlook = { exists: (path) => stat(path) !== undefined, isExecutable };

/** Renders one environment's templates with the variables and helpers that they may use. */
export class Renderer {
  #engine!: TemplateEngine;
  #reading: Reading = { secrets: new Set() };

  private constructor(private readonly scope: Scope) {}

  static async load(scope: Scope): Promise<Renderer> {
    const { machine, manifest } = scope;
    const renderer = new Renderer(scope);
    const functions = {
      ...diskFunctions(machine, manifest.dir, () => scope.outlook ?? DISK),
      ...await loadHelpers(manifest, "functions"),
    };
    renderer.#engine = await TemplateEngine.load({
      includeRoot: `${manifest.dir}/config`,
      show: (path) => relative(manifest.dir, path),
      ...renderer.#values(),
      functions: { ...TEXT_FUNCTIONS, ...renderer.#watched(functions) },
      filters: renderer.#watched(await loadHelpers(manifest, "filters")),
    });
    return renderer;
  }

  /** Secrets and what takes a command are `lazy`: read only by a template that names them. */
  #values(): { globals: Record<string, unknown>; lazy: Map<string, () => unknown> } {
    const { machine, manifest, variables, environment } = this.scope;
    const globals: Record<string, unknown> = {
      profile: environment.name,
      os: machine.platform.os,
      arch: machine.platform.arch,
      hostname: environment.hostname ?? Deno.hostname(),
      _dotdrop_dotpath: `${manifest.dir}/config`,
      _dotdrop_cfgpath: `${manifest.dir}/manifest.yaml`,
      _dotdrop_workdir: machine.stateDir,
    };
    const lazy = new Map<string, () => unknown>();
    // Our own additions to PATH would be baked into the file.
    const env = { ...machine.environment(), PATH: Deno.env.get("PATH") ?? "" };
    const isSecret = ([name, value]: [string, string]) =>
      variables.isSecret(name) || containsSecret(value);
    const secretEnv = Object.entries(env).filter(isSecret);
    if (secretEnv.length) lazy.set("env", () => this.#readEnv(env, secretEnv));
    else globals.env = env;

    for (const name of variables.names()) {
      const value = variables.isCostly(name) ? undefined : readQuietly(variables, name);
      lazy.delete(name);
      delete globals[name];
      if (value !== undefined && !variables.isSecret(name)) globals[name] = value;
      else lazy.set(name, () => this.#readVariable(name));
    }
    return { globals, lazy };
  }

  #readVariable(name: string): unknown {
    const { variables } = this.scope;
    const { standIn, secrets } = this.#reading;
    const value = variables.typed(name);
    if (!variables.isSecret(name)) return value;
    secrets.add(name);
    return standIn ? standInFor(value, name, standIn) : value;
  }

  #readEnv(env: Record<string, string>, secret: [string, string][]): Record<string, unknown> {
    const { standIn } = this.#reading;
    this.#reading.sawSecretEnv = true;
    if (!standIn) return env;
    const hidden = secret.map(([name, value]) => [name, standInFor(value, name, standIn)]);
    return { ...env, ...Object.fromEntries(hidden) };
  }

  #watched(helpers: Record<string, Helper>): Record<string, Helper> {
    const watch = (helper: Helper): Helper => (...args) => {
      this.#reading.looksAround = true;
      return helper(...args);
    };
    return Object.fromEntries(
      Object.entries(helpers).map(([name, helper]) => [name, watch(helper)]),
    );
  }

  checkSyntax(path: string): void {
    this.#engine.compile(path);
  }

  render(target: Target): Rendering {
    const text = this.text(target);
    const { secrets, sawSecretEnv, looksAround = false } = this.#reading;
    const rendering = { text, secrets: [...secrets], looksAround };
    const masked = secrets.size || sawSecretEnv ? this.conceal(target, placeholder) ?? "" : text;
    if (masked === text && !secrets.size && !containsSecret(text)) return rendering;
    // A helper may have fetched a secret by itself, or the template may spell one out.
    return { ...rendering, concealed: containsSecret(masked) ? "" : masked };
  }

  /** The text of a target's template, or of `source` in its place. */
  text(target: Target, source?: string, marked = false): string {
    try {
      return this.#run(target, undefined, source, marked);
    } catch (error) {
      if (
        !(error instanceof UsageError) ||
        !(this.#reading.secrets.size || this.#reading.sawSecretEnv)
      ) {
        throw error;
      }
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
    this.#reading = { standIn, secrets: new Set() };
    return this.#engine.render(this.#engine.compile(target.source, source, marked), {
      _dotfile_abs_src: target.source,
      _dotfile_abs_dst: target.path,
      _dotfile_sub_abs_src: target.source,
      _dotfile_sub_abs_dst: target.path,
      _dotfile_key: target.config,
      _dotfile_link: "nolink",
    });
  }
}

/** A broken variable is an error only for a template that reads it. */
function readQuietly(variables: Variables, name: string): unknown {
  try {
    return variables.typed(name);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
  }
}
