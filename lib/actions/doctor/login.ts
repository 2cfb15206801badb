// Whether a new login finds `dotfiles`, and loads the plugins.
import { basename } from "@std/path";
import type { Config } from "../../files/configs.ts";
import { type Shell, SHELLS } from "../../steps/shell_code.ts";
import { TRIAL } from "../../steps/step.ts";
import { isExecutable, listNames, lstat, readText, realPath, stat } from "../../system/disk.ts";
import type { Machine } from "../../system/machine.ts";
import { parentOf } from "../../system/paths.ts";
import { shellQuote } from "../../system/text.ts";
import { findOwnInstall } from "../own_install.ts";
import { type Check, ok, problem, unchecked, warning } from "./check.ts";

function checkPath(machine: Machine): Check {
  if (machine.trial) return unchecked("PATH", TRIAL);
  // Not the machine's own, to which we add our folders.
  const folders = Deno.env.get("PATH")?.split(":").filter(Boolean) ?? [];
  const found = folders.map((folder) => `${folder}/dotfiles`).find(isExecutable);
  const own = findOwnInstall(machine)?.program;
  const bin = `${machine.home}/.local/bin`;
  const remedy = (folder: string) =>
    `Put ${machine.show(folder)} first on PATH in your shell's start-up file, then log in again.`;
  if (!found) return warning("PATH", "`dotfiles` is not on it", remedy(own ? parentOf(own) : bin));
  if (own && realPath(found) !== realPath(own)) {
    return warning(
      "PATH",
      `\`dotfiles\` is another copy, ${machine.show(found)}`,
      remedy(parentOf(own)),
    );
  }
  if (listNames(bin).length && !folders.some((folder) => realPath(folder) === realPath(bin))) {
    return warning("PATH", "~/.local/bin has programs, and is not on it", remedy(bin));
  }
  return ok("PATH", `\`dotfiles\` is ${machine.show(found)}`);
}

/** The first is where the line belongs. */
function startupFiles(machine: Machine, shell: Shell): string[] {
  const { home } = machine;
  const { ZDOTDIR, XDG_CONFIG_HOME } = machine.environment();
  if (shell === "bash") {
    return [".bashrc", ".bash_profile", ".profile"].map((name) => `${home}/${name}`);
  }
  if (shell === "zsh") {
    const folder = (!machine.trial && ZDOTDIR) || home;
    return [".zshrc", ".zprofile", ".zshenv"].map((name) => `${folder}/${name}`);
  }
  const fish = `${XDG_CONFIG_HOME || `${home}/.config`}/fish`;
  const more = listNames(`${fish}/conf.d`).map((name) => `conf.d/${name}`);
  return ["config.fish", ...more].map((name) => `${fish}/${name}`);
}

/** The file with the source line, among these and those in the home that they source. */
function findSourceLine({ home }: Machine, files: string[]): string | undefined {
  const queue = new Set(files);
  for (const file of queue) {
    const code = (stat(file)?.isFile && readText(file) || "").replace(/^\s*#.*/gm, "");
    if (/dotfiles\/shell\/(init|profile)\.|dotfiles["']? shell-init/.test(code)) return file;
    for (
      const [, path] of code.matchAll(/(?:\.|source) +"?(?:~|\$HOME|\$\{HOME\})"?(\/[^\s";]+)/g)
    ) {
      queue.add(home + path);
    }
  }
}

function checkSourceLine(machine: Machine, configs: Config[]): Check {
  const name = basename(Deno.env.get("SHELL") || machine.account()?.shell || "sh");
  const shell = SHELLS.find((each) => each === name);
  if (!shell) return unchecked("shell", `plugins are for bash, zsh and fish, and yours is ${name}`);
  const files = startupFiles(machine, shell);
  const holder = findSourceLine(machine, files);
  const code = `${machine.stateDir}/shell/init.${shell}`;
  if (holder && lstat(code)) return ok("shell", `${machine.show(holder)} loads the plugins`);
  if (holder) {
    return warning("shell", `${machine.show(code)} is not written yet`, "Run `dotfiles apply`.");
  }
  const plugin = shell === "fish" ? /^plugin\.fish$/ : new RegExp(`^plugin\\.(sh|${shell})$`);
  const hasPlugins = configs.some(({ layers }) =>
    layers.some(({ entries }) => entries.some(({ name }) => plugin.test(name)))
  );
  if (!hasPlugins) {
    return ok("shell", `no config has a plugin for ${shell}, so it needs no source line`);
  }
  return problem(
    "shell",
    `no start-up file of ${shell} loads the plugins`,
    `Add this line to ${machine.show(files[0])}: source ${shellQuote(code)}`,
  );
}

export const checkLogin = (machine: Machine, configs: Config[]): Check[] => [
  checkPath(machine),
  checkSourceLine(machine, configs),
];
