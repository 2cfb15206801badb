import { systemManagerName } from "../managers/choose.ts";
import { Managers } from "../managers/registry.ts";
import { Failure } from "../system/errors.ts";
import { lstat } from "../system/disk.ts";
import type { Machine } from "../system/machine.ts";

/** Installs git when it is missing. There is no manifest yet to ask for it. */
export async function ensureGit(machine: Machine): Promise<void> {
  if (machine.which("git")) return;
  if (machine.trial) {
    throw new Failure("git is not installed, and --home leaves the system alone", {
      hint: "Install git, then run again.",
    });
  }
  const system = systemManagerName(machine, undefined);
  const managers = new Managers(machine, {
    system,
    dir: "/",
    makeTempDir: () => Deno.makeTempDirSync(),
  });
  // A minimal system has no certificates either, and most clones are over https.
  await managers.install(
    system,
    system === "brew" || lstat("/etc/ssl/certs") ? ["git"] : ["git", "ca-certificates"],
  );
}
