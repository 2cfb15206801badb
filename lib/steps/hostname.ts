import { lstat, readText } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import type { Machine } from "../system/machine.ts";
import type { Context } from "./context.ts";
import { orFailed, skippedStep, type Step, TRIAL } from "./step.ts";
import { writeSystemFile } from "./system_file.ts";

const HOSTS = "/etc/hosts";
const OWN_ADDRESS = "127.0.1.1";

/** /etc/hosts with the machine's name on the loopback line that Debian keeps for it. */
export function hostsWith(hosts: string, name: string, formerNames: string[]): string {
  const lines = hosts.replace(/\n$/, "").split("\n");
  const fieldsOf = (line: string) => line.replace(/#.*/, "").trim().split(/\s+/);
  const own = lines.findIndex((line) => fieldsOf(line)[0] === OWN_ADDRESS);
  if (lines.some((line) => fieldsOf(line).slice(1).includes(name))) return hosts;
  const names = [...new Set([name, name.split(".")[0]])];
  if (own < 0) return [...hosts ? lines : [], `${OWN_ADDRESS}\t${names.join(" ")}`, ""].join("\n");
  const former = formerNames.map((each) => each.split(".")[0]);
  const aliases = fieldsOf(lines[own]).slice(1).filter((alias) =>
    !former.includes(alias.split(".")[0]) && !names.includes(alias)
  );
  lines[own] = `${OWN_ADDRESS}\t${
    [...names, ...aliases, ...lines[own].match(/#.*/) ?? []].join(" ")
  }`;
  return [...lines, ""].join("\n");
}

function planLinux(context: Context, name: string): Step {
  const { machine, store } = context;
  const stored = readText("/etc/hostname")?.split("\n").find((line) => /^\s*[^\s#]/.test(line))
    ?.trim();
  const live = Deno.hostname();
  const hosts = readText(HOSTS) ?? "";
  const wantedHosts = hostsWith(hosts, name, [live, stored ?? ""]);
  // A container's name is its runtime's to set. Once that is known, the files are all we check.
  const isFixed = store.state.marks.get("hostname:fixed")?.includes(live);
  if (stored === name && (live === name || isFixed) && wantedHosts === hosts) {
    return live === name
      ? { name, status: "unchanged" }
      : skippedStep(name, "this container's runtime sets its name");
  }
  return {
    name,
    status: "pending",
    external: true,
    detail: live === name ? "record in /etc" : `rename from ${live}`,
    async apply(writer) {
      // First, so that sudo can resolve the new name as soon as it is set.
      if (wantedHosts !== hosts) await writeSystemFile(context, writer, HOSTS, wantedHosts);
      const usesSystemd = lstat("/run/systemd/system") && machine.which("hostnamectl");
      if (
        usesSystemd &&
        (await machine.attempt(["hostnamectl", "set-hostname", name], { root: true })).code === 0
      ) return;
      if (stored !== name) await writeSystemFile(context, writer, "/etc/hostname", `${name}\n`);
      if (live === name) return;
      const { code, output } = await setLiveName(machine, name);
      if (code === 0) return;
      if (!/permitted|must be root|denied|read-only/i.test(output)) {
        throw new Failure(`Cannot set the hostname to ${name}`, {
          output,
          hint: "Check that the hostname program works.",
        });
      }
      store.state.marks.set("hostname:fixed", [live]);
      context.note(
        `This container may not rename itself. /etc/hostname and /etc/hosts now say ${name}; start it with --hostname ${name} to finish.`,
      );
    },
  };
}

function setLiveName(machine: Machine, name: string): ReturnType<Machine["attempt"]> {
  const options = { root: true, env: { LC_ALL: "C" } };
  // Minimal Arch and Fedora systems have no hostname program.
  if (machine.which("hostname")) return machine.attempt(["hostname", name], options);
  return machine.attempt(["tee", "/proc/sys/kernel/hostname"], { ...options, input: name });
}

async function planMacos({ machine }: Context, name: string): Promise<Step> {
  const short = name.split(".")[0];
  const wanted = Object.entries({ HostName: name, ComputerName: short, LocalHostName: short });
  const current = await Promise.all(wanted.map(([key]) => machine.run(["scutil", "--get", key])));
  const differing = wanted.filter(([, value], index) => current[index].stdout.trim() !== value);
  if (!differing.length) return { name, status: "unchanged" };
  return {
    name,
    status: "pending",
    external: true,
    detail: `set ${differing.map(([key]) => key).join(", ")}`,
    async apply() {
      for (const [key, value] of differing) {
        await machine.change(["scutil", "--set", key, value], { root: true });
      }
    },
  };
}

export async function* hostnamePhase(context: Context): AsyncIterable<Step> {
  const { machine, environment: { hostname } } = context;
  if (!hostname) return;
  if (machine.trial) return yield skippedStep(hostname, TRIAL);
  yield await orFailed(
    hostname,
    undefined,
    () => (machine.platform.os === "macos" ? planMacos : planLinux)(context, hostname),
  );
}
