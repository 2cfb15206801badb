import { relative } from "@std/path";
import type { Config } from "../../files/configs.ts";
import { environmentNames } from "../../manifest/manifest.ts";
import type { Resolved } from "../../steps/context.ts";
import type { Machine } from "../../system/machine.ts";
import { plural } from "../../system/text.ts";
import type { Command } from "../command.ts";
import { ENVIRONMENT_FLAGS } from "../flags.ts";
import { printJson, safeName, stdout } from "../output.ts";
import { Workspace } from "../workspace.ts";

function describeConfigs({ configs, targets, manifest }: Resolved, machine: Machine) {
  const files = Map.groupBy(targets.byPath.values(), ({ config }) => config);
  const ignored = Map.groupBy(targets.ignored, ({ config }) => config);
  return configs.map(({ name, layers, depends }: Config) => ({
    name,
    depends,
    layers: layers.map((layer) => layer.name),
    files: (files.get(name) ?? []).map(({ path, source, kind }) => ({
      name: machine.show(path),
      source: relative(manifest.dir, source),
      kind,
    })),
    ignored: (ignored.get(name) ?? []).map(({ source, reason }) => ({
      source: relative(manifest.dir, source),
      reason,
    })),
  }));
}

/** Each config above those it depends on. One that comes up again is not opened again. */
function treeLines(configs: ReturnType<typeof describeConfigs>, verbose: boolean): string[] {
  const lines: string[] = [];
  const opened = new Set<string>();
  function add(name: string, lead: string, below: string): void {
    const config = configs.find((each) => each.name === name);
    if (!config || opened.has(name)) return void lines.push(lead + safeName(name));
    opened.add(name);
    const { files, layers, ignored, depends } = config;
    lines.push(
      `${(lead + safeName(name)).padEnd(26)} ${
        stdout.paint("dim", safeName(`${plural(files.length, "file")} from ${layers.join(" + ")}`))
      }`,
    );
    const details = [
      ...files.map((file) => `${file.name}: ${file.kind}, from ${file.source}`),
      ...ignored.map(({ source, reason }) => `ignored ${source}: ${reason}`),
    ];
    if (verbose) {
      for (const detail of details) {
        lines.push(
          `${below}${depends.length ? "│" : " "}   ${stdout.paint("dim", safeName(detail))}`,
        );
      }
    }
    depends.forEach((each, index) => {
      const isLast = index === depends.length - 1;
      add(each, below + (isLast ? "└─ " : "├─ "), below + (isLast ? "   " : "│  "));
    });
  }
  const needed = new Set(configs.flatMap(({ depends }) => depends));
  for (const { name } of configs) if (!needed.has(name)) add(name, "  ", "  ");
  return lines;
}

export const list: Command = {
  name: "list",
  arguments: "",
  summary: "List the environments, and one's configs and packages",
  example: "dotfiles list -e linux-vm --verbose",
  flags: ENVIRONMENT_FLAGS,
  async run(invocation) {
    const { flags, machine, display } = invocation;
    const workspace = await Workspace.open(invocation);
    const { manifest, environment } = workspace;
    const environments = environmentNames(manifest);
    const resolved = environment === undefined
      ? undefined
      : await workspace.resolve({ survey: true });
    workspace.problems.throwIfAny();
    const configs = resolved ? describeConfigs(resolved, machine) : [];
    const packages = resolved?.packages.map(({ kind, name }) => ({ kind, name })) ?? [];

    if (flags.json) {
      printJson({ repository: manifest.dir, environment, environments, configs, packages });
    }

    const section = (title: string, lines: string[]) =>
      lines.length && display.say([stdout.paint("bold", title), ...lines].join("\n"));
    display.header(environment, manifest.dir);
    section(
      "environments",
      environments.map((name) => {
        const description = stdout.paint(
          "dim",
          safeName(manifest.data.environments?.[name]?.description ?? ""),
        );
        return `${name === environment ? "*" : " "} ${safeName(name).padEnd(24)} ${description}`
          .trimEnd();
      }),
    );
    section("configs", treeLines(configs, flags.verbose));
    section(
      "packages",
      Array.from(
        Map.groupBy(packages, (each) => each.kind),
        ([key, items]) => safeName(`  ${key}: ${items.map(({ name }) => name).join(", ")}`),
      ),
    );
    for (
      const hint of resolved?.targets.hints ??
        ["Pass -e NAME to see an environment's configs and packages."]
    ) display.say(`\n${safeName(hint)}`);
    return 0;
  },
};
