import { relative } from "@std/path";
import { encrypt } from "../files/age.ts";
import { mergeWithMachine } from "../files/merge.ts";
import type { Target } from "../files/targets.ts";
import { carryBack } from "../files/templates/carry_back.ts";
import { readTemplate } from "../files/templates/engine.ts";
import type { Writer } from "../state/writer.ts";
import { lstat, modeOf } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import { sha256 } from "../system/hash.ts";
import { containsSecret } from "../system/secrets.ts";
import { asText, lineAt, splitLines, toBytes } from "../system/text.ts";
import type { Context } from "./context.ts";
import { deployAfresh, planFile } from "./file.ts";
import type { Step } from "./step.ts";

const PRIVATE_KEY =
  /-----BEGIN [A-Z0-9 ]*PRIVATE KEY( BLOCK)?-----|AGE-SECRET-KEY-(PQ-)?1|^PuTTY-User-Key-File-/m;

/** Stops a private key or a secret value from entering the repository in the clear. */
export function refuseSecrets(bytes: Uint8Array, shown: string): void {
  const text = new TextDecoder().decode(bytes);
  const what = PRIVATE_KEY.test(text) || shown.includes("/private-keys-v1.d/")
    ? "a private key"
    : containsSecret(text)
    ? "the value of a secret variable"
    : undefined;
  if (what) {
    throw new Failure(`${shown} holds ${what}, which must not enter the repository in the clear`, {
      hint: "Add it with --encrypt.",
    });
  }
}

export async function writeSource(
  writer: Writer,
  path: string,
  bytes: Uint8Array,
  mode: number,
): Promise<void> {
  await writer.put(path, { kind: "file", hash: await sha256(bytes), mode }, {
    bytes,
    intoRepository: true,
  });
}

/** Carries the machine's version of a managed file back to its source. */
export async function planAdoption(context: Context, target: Target): Promise<Step> {
  const { machine, manifest, store, contents } = context;
  const plain = await planFile({
    ...context,
    options: { ...context.options, decisions: undefined },
  }, target);
  const { name, state, file } = plain;
  const isLinkToSource = lstat(target.path)?.isSymlink && state === "source_changed";
  if (state === "unchanged" || !state) return plain;
  if (
    state === "missing_system" || isLinkToSource ||
    (state === "source_changed" && !context.options.decisions)
  ) {
    return { ...plain, status: "skipped", detail: "no local edit to add", apply: undefined };
  }
  const info = lstat(target.path);
  if (!info?.isFile) {
    throw new Failure("what stands there is not a regular file", {
      hint: "Move it away, or replace it with `dotfiles apply --force`.",
    });
  }

  let edited: { bytes: Uint8Array; mode: number } | undefined = {
    bytes: Deno.readFileSync(target.path),
    mode: modeOf(info),
  };
  if (state === "conflict" && file?.content) {
    const merged = await mergeWithMachine(
      target,
      file.content,
      store.state.entries.get(target.path),
      { vault: store.vault, contents },
    );
    // In the review, the user has seen both sides and chosen their own.
    edited = merged ?? (context.options.decisions ? edited : undefined);
  }
  if (!edited) {
    throw new Failure("the source has changed too, in the same lines", {
      hint: "Compare with `dotfiles diff`, and choose with `dotfiles apply --interactive`.",
    });
  }
  const bytes = target.kind === "encrypted"
    ? await encrypt(machine, manifest, edited.bytes, context.note)
    : target.kind === "template"
    ? await editedTemplate(context, target, edited.bytes)
    : edited.bytes;
  if (target.kind !== "encrypted") refuseSecrets(bytes, name);
  const source = Deno.realPathSync(target.source);
  const followsMachine = target.mode === undefined && !file?.content?.concealed;
  const mode = followsMachine ? edited.mode : modeOf(Deno.statSync(source));
  return {
    ...plain,
    status: "pending",
    detail: `update ${relative(manifest.dir, source)}`,
    async apply(writer) {
      await writeSource(writer, source, bytes, mode);
      contents.forgetRenderings();
      await deployAfresh(context, writer, target);
    },
  };
}

async function editedTemplate(
  context: Context,
  target: Target,
  bytes: Uint8Array,
): Promise<Uint8Array> {
  const shown = relative(context.manifest.dir, target.source);
  const hint = `Nothing was changed. Edit ${shown} by hand, then run \`dotfiles apply --force\`.`;
  const edited = asText(bytes);
  if (edited === undefined) throw new Failure("the edited file is not UTF-8 text", { hint });
  const renderer = await context.contents.renderer();
  const result = await carryBack(
    readTemplate(target.source, shown),
    edited,
    (source, marked) => renderer.render(target, source, marked).text,
  );
  if ("template" in result) {
    const usesCrlf = Deno.readTextFileSync(target.source).includes("\r\n");
    return toBytes(usesCrlf ? result.template.replaceAll("\n", "\r\n") : result.template);
  }
  const { text: rendered, secrets } = renderer.render(target);
  const prefixed = (sign: string, text: string) =>
    splitLines(text).map((line) => `  ${sign} ${line.trimEnd()}`);
  const lines = result.stuck.flatMap(({ start, end, text }) => {
    const old = rendered.slice(start, end);
    // What replaces a secret is likely a secret too.
    const isSecret = secrets.length > 0 && containsSecret(old);
    return [
      `line ${lineAt(rendered, start)}:`,
      ...prefixed("-", old),
      ...prefixed("+", isSecret ? "(not shown)" : text),
    ];
  });
  throw new Failure(
    ["these edits touch more than the template's literal text:", ...lines].join("\n"),
    { hint },
  );
}
