import type { SystemManager } from "../manifest/schema.ts";
import type { Machine } from "../system/machine.ts";
import { apk } from "./apk.ts";
import { apt } from "./apt.ts";
import { aur } from "./aur.ts";
import { Batch } from "./batch.ts";
import { brew, cask } from "./brew.ts";
import { cargo } from "./cargo.ts";
import { isUsable } from "./choose.ts";
import { dnf } from "./dnf.ts";
import type { Bootstrap, Host, Manager } from "./manager.ts";
import { mise } from "./mise.ts";
import { npm } from "./npm.ts";
import { pacman } from "./pacman.ts";
import { pip } from "./pip.ts";
import { zypper } from "./zypper.ts";

/** In the order of installation: an earlier one may bring a later one. */
const BUILT_IN: Record<string, (host: Host) => Manager> = {
  apt,
  dnf,
  pacman,
  zypper,
  apk,
  aur,
  brew,
  cask,
  mise,
  pip,
  npm,
  cargo,
};

type Settings = Pick<Host, "dir" | "system" | "makeTempDir">;

/** One run's managers, each made once. */
export class Managers {
  readonly #made = new Map<string, Manager>();
  readonly #host: Host;

  /** The user's `own` managers come last, or in the place of one with the same name. */
  constructor(machine: Machine, settings: Settings, private readonly own: Manager[] = []) {
    for (const manager of own) this.#made.set(manager.name, manager);
    this.#host = {
      ...settings,
      machine,
      fromPackages: (names, manager = settings.system) =>
        this.#fromPackages(names[manager as SystemManager], manager),
    };
  }

  get(name: string): Manager {
    const manager = this.#made.get(name) ?? BUILT_IN[name](this.#host);
    this.#made.set(name, manager);
    return manager;
  }

  inOrder(names: string[]): string[] {
    return [...new Set([...Object.keys(BUILT_IN), ...this.own.map(({ name }) => name)])].filter((
      name,
    ) => names.includes(name));
  }

  /** Installs packages outside the manifest's own list. */
  async install(manager: string, names: string[]): Promise<void> {
    const batch = new Batch(this.get(manager), names.map((name) => ({ name })));
    if (!await batch.isPresent()) await batch.bootstrap();
    for (const request of await batch.missing()) await batch.install(request);
    if (batch.stray) throw batch.stray;
  }

  #fromPackages(names: string[] | undefined, manager: string): Bootstrap | undefined {
    if (!isUsable(this.#host.machine, manager)) return undefined;
    return names &&
      { how: `from ${manager}: ${names.join(" ")}`, run: () => this.install(manager, names) };
  }
}
