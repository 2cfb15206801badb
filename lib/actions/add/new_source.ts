import { relative } from "@std/path";
import { checkCanEncrypt, encrypt, isOwnKey } from "../../files/age.ts";
import type { Config, Layer } from "../../files/configs.ts";
import type { Placement } from "../../files/placement.ts";
import type { Target } from "../../files/targets.ts";
import { Subject } from "../../manifest/subject.ts";
import { refuseToWriteIn } from "../../state/displacing.ts";
import { ABSENT } from "../../state/shape.ts";
import { asPrivate, localEdit, planAsItStands } from "../../steps/adopt.ts";
import { deployAfresh } from "../../steps/deploy.ts";
import type { FileScope } from "../../steps/file_scope.ts";
import { isPrivate, refuseSecrets, type SourceStep, writeSource } from "../../steps/repository.ts";
import { skippedStep, type Step } from "../../steps/step.ts";
import { lstat, modeOf, stat } from "../../system/disk.ts";
import { Failure } from "../../system/errors.ts";
import { parentOf } from "../../system/paths.ts";

export interface ConfigPlacement {
  config: Config;
  placement: Placement;
}

/** A file that `add` has come upon. */
export interface Found {
  path: string;
  /** It is in a folder that others cannot read. */
  inPrivateFolder: boolean;
}

function whyIgnored(
  { targets }: FileScope,
  { config, placement }: ConfigPlacement,
  layer: Layer,
  file: string,
): string | undefined {
  const rule = targets.ignoreRule(config, layer);
  const reason = file.split("/").map((part, index, parts) =>
    rule(part, parts.slice(0, index + 1).join("/"))
  ).find(Boolean);
  return reason ?? (placement.ignores(file) ? '"ignore" in setup.yaml' : undefined);
}

/** What a managed file's encrypted source must hold: the source's text, with any local edit. */
async function textToEncrypt(
  scope: FileScope,
  managed: Target,
  standing: Step,
): Promise<Uint8Array> {
  if (managed.kind === "template") {
    throw new Failure("it is rendered from a template", {
      hint: "Put its secrets in variables with `secret: true`.",
    });
  }
  const edit = await localEdit(scope, managed, standing);
  return edit?.bytes ?? Deno.readFileSync(managed.source);
}

/** Takes a file into the repository. With `replaced`, it turns a managed file into an encrypted one. */
export async function planNewSource(
  scope: FileScope,
  { path, inPrivateFolder }: Found,
  into: ConfigPlacement,
  encrypted: boolean,
  replaced?: Target,
): Promise<SourceStep> {
  const { machine, manifest, targets, folders } = scope;
  const { config, placement } = into;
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
  const ignored = whyIgnored(scope, into, layer, file);
  if (ignored) return skippedStep(name, `ignored: ${ignored}`);
  if (!replaced && !lstat(path)?.isFile) return skippedStep(name, "not a regular file");
  const source = `${layer.dir}/${file}`;
  const shown = relative(manifest.dir, source);
  if (lstat(source)) {
    throw new Failure(`${shown} exists already`, { hint: "Remove or rename it first." });
  }
  refuseToWriteIn(parentOf(path), folders);

  const standing = replaced && await planAsItStands(scope, replaced);
  const plain = replaced && standing
    ? await textToEncrypt(scope, replaced, standing)
    : Deno.readFileSync(path);
  if (isOwnKey(machine, path, plain)) {
    throw new Failure("it is the key that decrypts the repository", {
      hint: "Keep a copy of it elsewhere.",
    });
  }
  const hasSecrets = targets.byPath.values().some(({ kind }) => kind === "encrypted");
  const makesKey = encrypted &&
    await checkCanEncrypt(machine, manifest, { needsOwnKey: true, hasSecrets });
  if (!encrypted) refuseSecrets(scope, plain, name);

  const ownMode = modeOf(stat(path) ?? Deno.statSync(replaced?.source ?? path));
  const mode = inPrivateFolder ? ownMode & 0o700 : ownMode;
  const placed = {
    ...placement.place(file),
    source,
    config: config.name,
    layer: layer.name,
    overrides: false,
  };
  const needsRule = !encrypted && isPrivate(mode) && !isPrivate(placed.mode ?? 0o644);
  const target = needsRule ? asPrivate(placed, mode & 0o777) : placed;
  return {
    name,
    status: "pending",
    subject: Subject.of("config", config.name),
    detail: `add as ${shown}${replaced ? ", in place of the plain one" : ""}${
      makesKey ? ", with a new age key" : ""
    }`,
    sources: replaced ? [source, replaced.source] : [source],
    deploys: target,
    privateMode: needsRule
      ? { config: config.name, layer: layer.name, file, mode: mode & 0o777 }
      : undefined,
    writes: [{ path }],
    record: standing?.record,
    async apply(writer) {
      const bytes = encrypted ? await encrypt(machine, manifest, plain, scope.note) : plain;
      await writeSource(writer, source, bytes, encrypted ? 0o644 : mode);
      await deployAfresh(scope, writer, target);
      if (!replaced) return;
      await writer.put(replaced.source, ABSENT, { intoRepository: true });
      scope.note(
        `If ${
          relative(manifest.dir, replaced.source)
        } was ever committed, its plain text is still in the git history.`,
      );
    },
  };
}
