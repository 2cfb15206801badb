import { basename, relative, resolve } from "@std/path";
import { startWith } from "../../engine/converge.ts";
import { decrypt, encrypt } from "../../files/age.ts";
import { writeSource } from "../../steps/adopt.ts";
import type { Context } from "../../steps/context.ts";
import { planFile } from "../../steps/file.ts";
import type { Step } from "../../steps/step.ts";
import { lstat, readBytes, realPathSoFar } from "../../system/disk.ts";
import { writeNew } from "../../system/durable.ts";
import { Failure, UsageError } from "../../system/errors.ts";
import { sha256 } from "../../system/hash.ts";
import { isWithin } from "../../system/paths.ts";
import { hasTerminal, runInTerminal } from "../../system/process.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { refuseCallersRepository } from "../identity.ts";
import { oneOf } from "../parse.ts";
import { Workspace } from "../workspace.ts";

async function* editSteps(context: Context, source: string, editor: string): AsyncIterable<Step> {
  const { machine, manifest, store, targets } = context;
  const name = relative(manifest.dir, source);
  const encrypted = readBytes(source);
  const before = encrypted ? await decrypt(machine, encrypted, name) : new Uint8Array();
  // The editor's swap and backup files land in this private folder too, and go with it.
  const file = `${store.makeStagingDir()}/${basename(source).slice(0, -".age".length)}`;
  writeNew(file, before, 0o600);
  // As git does, it lets the shell split the editor's own arguments.
  const code = await runInTerminal(["sh", "-c", `${editor} "$1"`, "dotfiles", file]);
  if (code) {
    throw new Failure(`The editor ended with exit code ${code}, so ${name} is as it was`, {
      hint: "Check VISUAL and EDITOR.",
    });
  }
  const after = Deno.readFileSync(file);
  if (await sha256(after) === await sha256(before)) return yield { name, status: "unchanged" };
  const apply: Step["apply"] = async (writer) =>
    await writeSource(writer, source, await encrypt(machine, manifest, after, context.note), 0o644);
  yield { name, status: "pending", detail: "encrypt", apply };
  const target = targets.byPath.values().find((each) => each.source === source);
  if (target && store.state.entries.has(target.path)) yield await planFile(context, target);
}

export const secret: Command = {
  name: "secret",
  arguments: "edit PATH",
  summary: "Edit an encrypted file, with no plain text in the repository",
  example: "dotfiles secret edit ~/.netrc",
  flags: ENVIRONMENT_FLAGS,
  async run(invocation) {
    const { args: [action, argument], machine, display } = invocation;
    oneOf("action", action, ["edit"]);
    const editor = Deno.env.get("VISUAL") || Deno.env.get("EDITOR") ||
      (hasTerminal() ? "vi" : undefined);
    if (!editor) {
      throw new UsageError("There is no terminal to edit in", {
        hint: "Run it in a terminal, or set EDITOR.",
      });
    }
    const workspace = await Workspace.open(invocation);
    const { dir } = workspace.manifest;
    refuseCallersRepository(machine, dir);
    const resolved = await workspace.resolve({ survey: true, anyEnvironment: true });
    const candidates = [workspace.path(argument), resolve(dir, argument)].map(realPathSoFar);
    const source = workspace.findTarget(resolved, argument)?.source ?? candidates.find(lstat) ??
      candidates.find((path) => isWithin(path, dir));
    if (!source?.endsWith(".age")) {
      throw new UsageError(`${argument} is not an encrypted file`, {
        hint:
          "Encrypt one with `dotfiles add PATH --encrypt`, or name a new NAME.age in the repository.",
      });
    }
    const { runner, context } = await startWith(
      resolved,
      workspace.setup("secret edit", { readOnly: false }),
    );
    display.showsAll = true;
    await runner.run("secret", editSteps(context, source, editor));
    return display.conclude(await runner.finish(), { repository: dir });
  },
};
