import { resolve } from "@std/path";
import { type Account, findAccount } from "../system/accounts.ts";
import { become } from "../system/become.ts";
import { stat } from "../system/disk.ts";
import { UsageError } from "../system/errors.ts";
import { Machine, type Observer } from "../system/machine.ts";
import type { Privilege } from "../system/privilege.ts";
import { startRootHelper } from "../system/root_helper.ts";
import type { Flags } from "./flags.ts";

const sudoCaller = () => Deno.env.get("SUDO_USER") ?? Deno.env.get("DOAS_USER");

/** Root with someone else's home, as `sudo -E` gives, would fill it with root's files. */
function ownerOfForeignHome(home: string | undefined): Account | undefined {
  const uid = Deno.uid() === 0 && home ? stat(home)?.uid : undefined;
  const owner = uid ? findAccount(uid) : undefined;
  return owner && (owner.name === sudoCaller() || owner.home === home) ? owner : undefined;
}

function namedAccount(name: string): Account {
  const account = findAccount(name);
  if (!account) {
    throw new UsageError(`There is no user "${name}" on this machine`, {
      hint: "Create the account first, or check the name.",
    });
  }
  if (account.uid !== Deno.uid() && Deno.uid() !== 0) {
    throw new UsageError(`--user ${name} needs root`, {
      hint: "Run it with sudo, or log in as that user.",
    });
  }
  if (!stat(account.home)?.isDirectory) {
    throw new UsageError(`The home of ${name}, ${account.home}, does not exist`, {
      hint: "Create it first, owned by that user.",
    });
  }
  return account;
}

/** Settles whom the run works for. For another user, this process stops being root here. */
export async function openMachine(flags: Flags, observer: Observer): Promise<Machine> {
  const home = flags.home && resolve(flags.home);
  const account = flags.user
    ? namedAccount(flags.user)
    : ownerOfForeignHome(home ?? Deno.env.get("HOME"));
  if (flags.dir && !flags.dir.startsWith("~")) flags.dir = resolve(flags.dir);
  let privilege: Privilege | undefined;
  if (account && account.uid !== Deno.uid()) {
    privilege = startRootHelper();
    await become(flags.user ? account : { ...account, home: Deno.env.get("HOME") ?? account.home });
  } else if (account) Deno.env.set("HOME", account.home);
  try {
    Deno.statSync(`${Deno.cwd()}/.`);
  } catch {
    // It is gone, or another user's, and no program could start in it.
    Deno.chdir("/");
  }
  return new Machine(observer, { home, privilege });
}

/** Stops root from leaving its files in the repository of the user who called sudo. */
export function refuseCallersRepository(machine: Machine, dir: string): void {
  const caller = machine.isRoot ? sudoCaller() : undefined;
  let owner: number | null | undefined;
  for (let folder = dir; caller && owner === undefined; folder = resolve(folder, "..")) {
    owner = stat(folder)?.uid;
  }
  if (owner) {
    throw new UsageError(
      `${dir} belongs to another user, and this would leave root's files in it`,
      { hint: `Run it without sudo, or pass --user ${caller}.` },
    );
  }
}

/** A note for someone who ran sudo and may have meant their own home. */
export function sudoNote(machine: Machine): string | undefined {
  const caller = machine.isRoot && !machine.trial ? sudoCaller() : undefined;
  return caller && caller !== "root"
    ? `This set up root's home, ${machine.home}. For your own, run without sudo, or pass --user ${caller}.`
    : undefined;
}
