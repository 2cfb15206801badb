import { relative } from "@std/path";
import { startWith } from "../../engine/converge.ts";
import { withConfigAdded } from "../../manifest/add_config.ts";
import { MANIFEST_NAME } from "../../manifest/manifest.ts";
import { type AddStep, planAdd } from "../../steps/add.ts";
import { writeSource } from "../../steps/adopt.ts";
import type { Context } from "../../steps/context.ts";
import type { Step } from "../../steps/step.ts";
import { lstat, modeOf } from "../../system/disk.ts";
import { Failure } from "../../system/errors.ts";
import { git, tryGit } from "../../system/git.ts";
import { asText, toBytes } from "../../system/text.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { refuseCallersRepository } from "../identity.ts";
import { Workspace } from "../workspace.ts";

/** A config that the environment does not name would be pruned by the next apply. */
async function planRegistration(
  { manifest, environment }: Context,
  config: string,
): Promise<AddStep> {
  const path = Deno.realPathSync(`${manifest.dir}/${MANIFEST_NAME}`);
  const text = asText(Deno.readFileSync(path));
  const isOverridden = manifest.place.documents[1]?.text.includes("configs");
  const edited = text === undefined || isOverridden
    ? undefined
    : await withConfigAdded(text, environment.name, config);
  if (edited === undefined) {
    const hint =
      `Create config/shared/${config}, add ${config} to the "configs" of ${environment.name} by hand, then run this again.`;
    return {
      name: MANIFEST_NAME,
      status: "failed",
      error: new Failure(`the environment does not use the config "${config}"`, { hint }),
    };
  }
  return {
    name: MANIFEST_NAME,
    status: "pending",
    detail: `add ${config} to the configs of ${environment.name}`,
    sources: [path],
    apply: (writer) => writeSource(writer, path, toBytes(edited), modeOf(Deno.statSync(path))),
  };
}

function planCommit({ machine, manifest: { dir } }: Context, steps: AddStep[]): Step {
  return {
    name: "git commit",
    status: "pending",
    external: true,
    async apply() {
      const sources = steps.flatMap((step) => step.sources ?? []).map((path) =>
        relative(dir, path)
      );
      // This leaves out what git ignores, and what has no change.
      const listed = sources.length
        ? (await tryGit(
          machine,
          dir,
          "status",
          "--porcelain",
          "-z",
          "--no-renames",
          "--untracked-files=all",
          "--",
          ...sources,
        ))
        : undefined;
      if (listed?.code) {
        throw new Failure(`${machine.show(dir)} is not a git repository`, {
          output: listed.output,
          hint: "Run `git init` there, and commit by hand.",
        });
      }
      const files = sources.filter((file) =>
        listed?.stdout.split("\0").some((row) =>
          row.endsWith(` ${file}`) || row.endsWith(`/${file}`)
        )
      );
      if (!files.length) return "nothing to commit";
      const present = files.filter((file) => lstat(`${dir}/${file}`));
      if (present.length) await git(machine, dir, "add", "--", ...present);
      const names = steps.filter((step) => step.sources && step.name !== MANIFEST_NAME).map((
        { name },
      ) => name);
      await git(
        machine,
        dir,
        "commit",
        "--quiet",
        "--only",
        "-m",
        `Add ${names.length > 3 ? `${names.length} files` : names.join(", ")}`,
        "--",
        ...files,
      );
      return await git(machine, dir, "log", "-1", "--format=%h %s");
    },
  };
}

export const add: Command = {
  name: "add",
  arguments: "PATH...",
  summary: "Adopt a file, or carry a local edit back to its source",
  example: "dotfiles add ~/.config/kitty --config kitty --commit",
  flags: [...ENVIRONMENT_FLAGS, "config", "encrypt", "commit", "dry-run"],
  async run(invocation) {
    const { args, flags, machine, display } = invocation;
    const workspace = await Workspace.open(invocation);
    refuseCallersRepository(machine, workspace.manifest.dir);
    let resolved = await workspace.resolve();
    const newConfig = resolved.configs.some(({ name }) => name === flags.config)
      ? undefined
      : flags.config;
    if (newConfig) resolved = await workspace.resolve({ alsoConfig: newConfig });
    const { runner, context } = await startWith(
      resolved,
      workspace.setup("add", { readOnly: flags["dry-run"] }),
    );
    let steps = await planAdd(context, {
      paths: args.map((path) => workspace.path(path)),
      config: flags.config,
      encrypt: flags.encrypt,
    });
    if (newConfig && steps.some(({ subject }) => subject === `config:${newConfig}`)) {
      steps.push(await planRegistration(context, newConfig));
    }
    if (steps.some(({ status }) => status === "failed")) {
      steps = steps.filter(({ status }) => status === "failed");
      context.note("Nothing was added.");
    }

    const about = {
      environment: resolved.environment.name,
      repository: resolved.manifest.dir,
      readOnly: flags["dry-run"],
    };
    display.showsAll = true;
    display.header(about.environment, about.repository);
    await runner.run("files", steps.map((step) => ({ ...step, state: undefined })));
    if (flags.commit && !context.failed.size) {
      await runner.run("repository", [planCommit(context, steps)]);
    }
    return display.conclude(await runner.finish(), about);
  },
};
