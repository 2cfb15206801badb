import type { SshKey } from "../manifest/environment.ts";
import { inspect } from "../state/shape.ts";
import type { Writer } from "../state/writer.ts";
import { lstat } from "../system/disk.ts";
import { flush, writeNew } from "../system/durable.ts";
import { Failure } from "../system/errors.ts";
import { parentOf } from "../system/paths.ts";
import { checked } from "../system/process.ts";
import type { Context } from "./context.ts";
import { orFailed, skippedStep, type Step, TRIAL } from "./step.ts";

/** Keys get no record, so nothing ever takes one for our own disposable work. */
async function install(writer: Writer, staged: string, path: string): Promise<void> {
  flush(staged);
  await writer.put(path, await inspect(staged), { staged });
}

async function generate(
  context: Context,
  writer: Writer,
  { path, type, bits, comment }: SshKey,
): Promise<void> {
  const { machine, store } = context;
  const staged = `${store.makeStagingDir()}/key`;
  const options = [...bits ? ["-b", bits] : [], ...comment === undefined ? [] : ["-C", comment]];
  await machine.change(["ssh-keygen", "-q", "-t", type, "-N", "", ...options, "-f", staged], {
    hint: "Check the key's type and bits.",
  });
  await install(writer, staged, path);
  await install(writer, `${staged}.pub`, `${path}.pub`);
  store.state.leftovers.add(`SSH key ${machine.show(path)}`);
}

async function rebuildPublic(
  context: Context,
  writer: Writer,
  { path, comment }: SshKey,
): Promise<void> {
  // With an empty passphrase given, a protected key fails at once instead of asking.
  const result = await context.machine.run(["ssh-keygen", "-y", "-P", "", "-f", path]);
  if (/passphrase/i.test(result.output) && result.code) {
    throw new Failure("the key has a passphrase, so its .pub cannot be rebuilt unattended", {
      hint: `Run: ssh-keygen -y -f ${path} > ${path}.pub`,
    });
  }
  const line = checked(
    "ssh-keygen -y",
    result,
    "Check that the file is a private key with mode 0600.",
  ).stdout.trim();
  const staged = `${context.store.makeStagingDir()}/key.pub`;
  writeNew(
    staged,
    `${comment && line.split(" ").length < 3 ? `${line} ${comment}` : line}\n`,
    0o644,
  );
  await install(writer, staged, `${path}.pub`);
}

function planKey(context: Context, key: SshKey): Step {
  const { machine, targets } = context;
  const name = machine.show(key.path);
  if (machine.isOutsideTrial(key.path)) return skippedStep(name, TRIAL);
  // Throws behind a dead link, where the key may only be out of reach.
  context.folders.standing(parentOf(key.path));
  const hasKey = lstat(key.path) !== undefined;
  if (hasKey && lstat(`${key.path}.pub`)) return { name, status: "unchanged" };
  if (!hasKey && targets.byPath.has(key.path)) {
    return skippedStep(name, "a config supplies this key");
  }
  if (!machine.which("ssh-keygen") && (machine.trial || context.failed.has("package:ssh-keygen"))) {
    return skippedStep(name, "ssh-keygen is not installed");
  }
  return {
    name,
    status: "pending",
    detail: hasKey ? "rebuild its .pub" : `new ${key.type} key`,
    writes: [...hasKey ? [] : [{ path: key.path }], { path: `${key.path}.pub` }],
    async apply(writer) {
      await (hasKey ? rebuildPublic : generate)(context, writer, key);
      context.note(`Public key ${name}.pub:\n${Deno.readTextFileSync(`${key.path}.pub`).trim()}`);
    },
  };
}

export async function* sshPhase(context: Context): AsyncIterable<Step> {
  for (const key of context.environment.sshKeys) {
    yield await orFailed(context.machine.show(key.path), undefined, () => planKey(context, key));
  }
}
