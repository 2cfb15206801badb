import { relative } from "@std/path";
import { encrypt } from "../files/age.ts";
import type { Config } from "../files/configs.ts";
import { Placement } from "../files/placement.ts";
import type { Target } from "../files/targets.ts";
import { Expander } from "../manifest/environment.ts";
import { Problems } from "../manifest/problems.ts";
import { ABSENT } from "../state/shape.ts";
import { listNames, lstat, modeOf, realLocation, realPathSoFar } from "../system/disk.ts";
import { Failure, UsageError } from "../system/errors.ts";
import { isWithin, parentOf } from "../system/paths.ts";
import { planAdoption, refuseSecrets, writeSource } from "./adopt.ts";
import type { Context } from "./context.ts";
import { deployAfresh } from "./file.ts";
import { orFailed, skippedStep, type Step } from "./step.ts";

export interface AddRequest {
  paths: string[];
  config?: string;
  encrypt: boolean;
}

/** A step of `add`, with the files of the repository that it touches. */
export type AddStep = Step & { sources?: string[] };

/** Plans every file first, so that one refusal leaves the repository as it is. */
export async function planAdd(context: Context, request: AddRequest): Promise<AddStep[]> {
  const { machine, targets } = context;
  const steps: AddStep[] = [];
  for (const top of request.paths) {
    if (!lstat(top)) {
      throw new UsageError(`Cannot add ${machine.show(top)}: there is no such file`, {
        hint: "Check the path.",
      });
    }
    for (const path of filesAt(context, top)) {
      const managed = targets.byPath.get(path);
      const config = managed && !request.encrypt
        ? undefined
        : await configFor(context, path, managed?.config ?? request.config);
      const step = await orFailed(machine.show(path), undefined, async () => {
        if (managed && (!config || managed.kind === "encrypted")) {
          return { ...await planAdoption(context, managed), sources: [managed.source] };
        }
        return planNewFile(
          context,
          path,
          config as ConfigPlacement,
          request.encrypt,
          managed,
        );
      });
      if (!steps.some(({ name }) => name === step.name)) steps.push(step);
    }
  }
  return steps;
}

function* filesAt(context: Context, path: string): Iterable<string> {
  const { machine, manifest } = context;
  const real = realLocation(path);
  const isOurOwn = isWithin(path, machine.stateDir) || context.folders.isSource(real) ||
    path === manifest.dir;
  if (isOurOwn) return;
  if (!lstat(path)?.isDirectory) return yield path;
  for (const name of listNames(path)) {
    if (name !== ".git") yield* filesAt(context, `${path}/${name}`);
  }
}

interface ConfigPlacement {
  config: Config;
  placement: Placement;
}

/** The one config that has files beside a path, if there is just one. */
function neighbouringConfig({ machine, targets }: Context, path: string): string | undefined {
  const folder = parentOf(path);
  const beside = targets.byPath.values().filter((each) => parentOf(each.path) === folder);
  const configs = new Set(beside.map(({ config }) => config));
  return configs.size === 1 && folder !== machine.home ? [...configs][0] : undefined;
}

async function configFor(
  context: Context,
  path: string,
  given: string | undefined,
): Promise<ConfigPlacement> {
  const { machine, manifest, targets, configs, variables } = context;
  const name = given ?? neighbouringConfig(context, path);
  if (!name || !/^[^/.][^/]*$/.test(name)) {
    throw new UsageError(`Cannot add ${machine.show(path)}: it needs the name of a config`, {
      hint: "Pass --config NAME, such as --config zsh.",
    });
  }
  const home = {
    name: "shared",
    dir: realPathSoFar(`${manifest.dir}/config/shared/${name}`),
    entries: [],
  };
  const config = configs.find((each) => each.name === name) ??
    { name, layers: [home], home, setup: {}, place: manifest.place, depends: [], packages: [] };
  const expander = new Expander(variables, machine.home, new Problems());
  return {
    config,
    placement: targets.placements.get(name) ??
      await Placement.of(config, expander, Boolean(manifest.data["dot-prefix"])),
  };
}

function planNewFile(
  context: Context,
  path: string,
  { config, placement }: ConfigPlacement,
  encrypted: boolean,
  replaced?: Target,
): AddStep {
  const { machine, manifest, targets } = context;
  const name = machine.show(path);
  const file = placement.fileFor(path, encrypted ? ".age" : "");
  if (!file) {
    throw new Failure(`the config "${config.name}" has no place for it`, {
      hint: `It must lie below ${
        machine.show(placement.root)
      }. Use "target", "links" or "verbatim" in setup.yaml for other files.`,
    });
  }
  const layer = config.layers.find((each) => each.name === replaced?.layer) ?? config.layers[0];
  const rule = targets.ignoreRule(config, layer);
  const ignored = file.split("/").map((part, index, parts) =>
    rule(part, parts.slice(0, index + 1).join("/"))
  ).find(Boolean);
  if (ignored || placement.ignores(file)) {
    return skippedStep(name, `ignored: ${ignored ?? '"ignore" in setup.yaml'}`);
  }
  if (!replaced && !lstat(path)?.isFile) return skippedStep(name, "not a regular file");
  if (replaced?.kind === "template") {
    throw new Failure("it is rendered from a template", {
      hint: "Put its secrets in variables with `secret: true`.",
    });
  }

  const source = `${layer.dir}/${file}`;
  if (lstat(source)) {
    throw new Failure(`${relative(manifest.dir, source)} exists already`, {
      hint: "Remove or rename it first.",
    });
  }
  const plain = Deno.readFileSync(path);
  if (!encrypted) refuseSecrets(plain, name);
  if (path.endsWith("/dotfiles/age.key")) {
    throw new Failure("it is the key that decrypts the repository", {
      hint: "Keep a copy of it elsewhere.",
    });
  }
  const target: Target = {
    ...placement.place(file),
    source,
    config: config.name,
    layer: layer.name,
    overrides: false,
  };
  return {
    name,
    status: "pending",
    subject: `config:${config.name}`,
    detail: `add as ${relative(manifest.dir, source)}`,
    sources: replaced ? [source, replaced.source] : [source],
    async apply(writer) {
      const bytes = encrypted ? await encrypt(machine, manifest, plain, context.note) : plain;
      await writeSource(writer, source, bytes, encrypted ? 0o644 : modeOf(Deno.statSync(path)));

      await deployAfresh(context, writer, target);
      if (!replaced) return;
      await writer.put(replaced.source, ABSENT, { intoRepository: true });
      context.note(
        `If ${
          relative(manifest.dir, replaced.source)
        } was ever committed, its plain text is still in the git history.`,
      );
    },
  };
}
