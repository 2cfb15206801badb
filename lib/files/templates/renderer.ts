import { basename, relative, resolve, toFileUrl } from "@std/path";
import type { Manifest } from "../../manifest/manifest.ts";
import { InvalidInput } from "../../manifest/problems.ts";
import { placed } from "../../manifest/shapes.ts";
import type { Variables } from "../../manifest/variables.ts";
import { stat } from "../../system/disk.ts";
import { reasonOf, UsageError } from "../../system/errors.ts";
import type { Machine } from "../../system/machine.ts";
import { expandTilde } from "../../system/paths.ts";
import type { Target } from "../targets.ts";
import { type Helper, TemplateEngine } from "./engine.ts";

export interface Scope {
  machine: Machine;
  manifest: Manifest;
  variables: Variables;
  environment: { name: string; hostname?: string };
}

export interface Rendering {
  text: string;
  /** The secret variables that it read. */
  secrets: string[];
}

/** Renders one environment's templates with the variables and helpers that they may use. */
export class Renderer {
  private constructor(
    private readonly engine: TemplateEngine,
    private readonly secretsRead: Set<string>,
  ) {}

  static async load({ machine, manifest, variables, environment }: Scope): Promise<Renderer> {
    const secretsRead = new Set<string>();
    const globals: Record<string, unknown> = {
      // Our own additions to PATH would be baked into the file.
      env: { ...machine.environment(), PATH: Deno.env.get("PATH") ?? "" },
      profile: environment.name,
      os: machine.platform.os,
      arch: machine.platform.arch,
      hostname: environment.hostname ?? Deno.hostname(),
      _dotdrop_dotpath: `${manifest.dir}/config`,
      _dotdrop_cfgpath: `${manifest.dir}/manifest.yaml`,
      _dotdrop_workdir: machine.stateDir,
    };
    const lazy = new Map<string, () => unknown>();
    for (const name of variables.names()) {
      const value = variables.isCostly(name) ? undefined : readQuietly(variables, name);
      if (value !== undefined && !variables.isSecret(name)) {
        globals[name] = value;
        continue;
      }
      delete globals[name];
      lazy.set(name, () => {
        const value = variables.typed(name);
        if (variables.isSecret(name)) secretsRead.add(name);
        return value;
      });
    }
    const engine = await TemplateEngine.load({
      includeRoot: `${manifest.dir}/config`,
      show: (path) => relative(manifest.dir, path),
      globals,
      lazy,
      functions: {
        ...builtInFunctions(machine, manifest.dir),
        ...await loadHelpers(manifest, "functions"),
      },
      filters: await loadHelpers(manifest, "filters"),
    });
    return new Renderer(engine, secretsRead);
  }

  checkSyntax(path: string): void {
    this.engine.compile(path);
  }

  /** Renders a target's template, or `source` in its place. */
  render(target: Target, source?: string, marked = false): Rendering {
    this.secretsRead.clear();
    const text = this.engine.render(this.engine.compile(target.source, source, marked), {
      _dotfile_abs_src: target.source,
      _dotfile_abs_dst: target.path,
      _dotfile_sub_abs_src: target.source,
      _dotfile_sub_abs_dst: target.path,
      _dotfile_key: target.config,
      _dotfile_link: "nolink",
    });
    return { text, secrets: [...this.secretsRead] };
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

function builtInFunctions(machine: Machine, dir: string): Record<string, Helper> {
  const exists = (path: string) =>
    stat(resolve(dir, expandTilde(path, machine.home))) !== undefined;
  return {
    header: (prefix = "") => `${prefix}This file is managed by dotfiles`,
    exists: (path) =>
      exists(
        String(path).replace(/\$\{?(\w+)\}?/g, (whole, name) =>
          machine.env[name] ?? Deno.env.get(name) ?? whole),
      ),
    exists_in_path: (name, path) =>
      path
        ? String(path).split(":").some((folder) => exists(`${folder}/${name}`))
        : machine.which(String(name)) !== undefined,
    // As in Python, where a trailing slash ends in an empty name.
    basename: (path) => /\/$|^$/.test(String(path)) ? "" : basename(String(path)),
    dirname: (path) => String(path).replace(/[^/]*$/, "").replace(/(?<=[^/])\/+$/, ""),
  };
}

async function loadHelpers(
  manifest: Manifest,
  kind: "functions" | "filters",
): Promise<Record<string, Helper>> {
  const helpers: Record<string, Helper> = {};
  for (
    const [file, place] of placed(
      manifest.data.templates?.[kind],
      manifest.place.at("templates", kind),
    )
  ) {
    try {
      const module: Record<string, unknown> = await import(
        toFileUrl(resolve(manifest.dir, file)).href
      );
      for (const [name, value] of Object.entries(module)) {
        if (typeof value === "function" && name !== "default") helpers[name] = value as Helper;
      }
    } catch (error) {
      throw new InvalidInput([{
        place,
        message: `cannot load ${file}: ${reasonOf(error).split("\n")[0]}`,
      }]);
    }
  }
  return helpers;
}
