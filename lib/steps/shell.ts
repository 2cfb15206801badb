import { isExecutable, readText, realPath } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import type { Machine } from "../system/machine.ts";
import { isWithin } from "../system/paths.ts";
import type { Context } from "./context.ts";
import { orFailed, skippedStep, type Step, TRIAL } from "./step.ts";
import { writeSystemFile } from "./system_file.ts";

const SHELLS = "/etc/shells";

const listedShells = () => readText(SHELLS)?.split("\n").map((line) => line.trim()) ?? [];

/** The path of a shell, given by name or path. One that the system lists comes first. */
export function findShell(machine: Machine, shell: string): string | undefined {
  if (shell.includes("/")) return isExecutable(shell) ? shell : undefined;
  const found = machine.which(shell);
  const listed = listedShells().filter((path) => path.endsWith(`/${shell}`) && isExecutable(path));
  // One in the home is the last choice: losing it would lock the user out.
  if (!found || (listed.length && isWithin(found, machine.home))) return listed[0];
  return listed.includes(found)
    ? found
    : listed.find((path) => realPath(path) === realPath(found)) ?? found;
}

async function currentShell(machine: Machine): Promise<string> {
  if (machine.platform.os === "macos") {
    const { stdout } = await machine.run([
      "dscl",
      ".",
      "-read",
      `/Users/${machine.userName}`,
      "UserShell",
    ]);
    return stdout.replace("UserShell:", "").trim();
  }
  return machine.account()?.shell ?? "";
}

function commandToSet(machine: Machine, path: string): string[] {
  const user = machine.userName;
  if (machine.platform.os === "macos") {
    return ["dscl", ".", "-create", `/Users/${user}`, "UserShell", path];
  }
  const usermod = ["/usr/sbin/usermod", "/sbin/usermod"].find(isExecutable);
  return [machine.which("usermod") ?? usermod ?? "chsh", "-s", path, user];
}

async function planShell(context: Context, shell: string): Promise<Step> {
  const { machine } = context;
  const path = findShell(machine, shell);
  const current = await currentShell(machine);
  const isSet = path !== undefined && realPath(current) === realPath(path) &&
    current.endsWith(path.slice(path.lastIndexOf("/")));
  const isListed = listedShells().includes(isSet ? current : path ?? shell);
  if (isSet && isListed) return { name: shell, status: "unchanged" };
  if (!isSet && machine.platform.os === "linux" && !machine.account()?.local) {
    context.note(
      `The login shell was not set: ${machine.userName} is not in /etc/passwd. Ask the directory's administrator for ${
        path ?? shell
      }.`,
    );
    return skippedStep(shell, `${machine.userName} is not in /etc/passwd`);
  }
  if (!path && context.failed.has(`package:${shell.split("/").at(-1)}`)) {
    return skippedStep(shell, "its package failed");
  }
  return {
    name: shell,
    status: "pending",
    external: true,
    detail: isSet ? `list in ${SHELLS}` : `change from ${current}`,
    async apply(writer) {
      if (!path) {
        throw new Failure(`Cannot make ${shell} the login shell: it is not installed`, {
          hint: "Run the packages phase too, or check the name.",
        });
      }
      const listing = readText(SHELLS)?.replace(/(?<=[^\n])$/, "\n") ?? "";
      if (!isListed) {
        await writeSystemFile(context, writer, SHELLS, `${listing}${isSet ? current : path}\n`);
      }
      if (isSet) return;
      await machine.change(commandToSet(machine, path), { root: true });
      context.note(`Your login shell is now ${path}. It starts at your next login.`);
    },
  };
}

export async function* shellPhase(context: Context): AsyncIterable<Step> {
  const { shell } = context.environment;
  if (!shell) return;
  yield context.machine.trial
    ? skippedStep(shell, TRIAL)
    : await orFailed(shell, undefined, () => planShell(context, shell));
}
