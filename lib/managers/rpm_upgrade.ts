import type { Machine } from "../system/machine.ts";
import {
  type Placing,
  providedBy,
  type Request,
  rows,
  satisfies,
  splitVersion,
} from "./manager.ts";
import { type Catalogue, splitArch } from "./rpm.ts";
import { compareRpmVersions } from "./rpm_version.ts";

interface Versioned {
  version: string;
}

const newest = <T extends Versioned>(all: T[]): T | undefined =>
  all.toSorted((a, b) => compareRpmVersions(b.version, a.version))[0];

/** The installed package that has a name, else one that provides it. */
async function ownerOf(machine: Machine, name: string) {
  for (const how of [[], ["--whatprovides"]]) {
    const argv = ["rpm", "-q", "--queryformat", "%{NAME} %{EVR}\\n", ...how, name];
    const { code, stdout } = await machine.ask(argv);
    if (code) continue;
    const found = rows(stdout).map(([name, version]) => ({ name, version }));
    return newest(found.map((each) => ({ ...each, isProvider: how.length > 0 })));
  }
}

async function placingOf(machine: Machine, request: Request): Promise<Placing> {
  const { name, version: stated } = splitVersion(request, "=");
  const owner = await ownerOf(machine, name);
  if (!owner) return { stays: "another package has replaced it; name that one in the manifest" };
  const placing = { version: owner.version, stated };
  if (owner.isProvider) return stated ? { ...placing, stays: providedBy(owner.name) } : placing;
  if (owner.name === splitArch(name).name) return placing;
  const stays = "its name holds its version; change that in the manifest to move it";
  return { version: owner.version, stated: owner.version, stays };
}

export async function rpmPlacings(machine: Machine, requests: Request[]): Promise<Placing[]> {
  const placings: Placing[] = [];
  for (const request of requests) placings.push(await placingOf(machine, request));
  return placings;
}

/** The words that move these on. One that has the newest of its series gets none. */
export async function rpmUpgradeSpecs(
  machine: Machine,
  catalogue: Catalogue,
  requests: Request[],
): Promise<{ specs: string[]; settled: Request[] }> {
  const specs: string[] = [];
  const settled: Request[] = [];
  for (const request of requests) {
    const { name, version } = splitVersion(request, "=");
    const owner = await ownerOf(machine, name);
    if (!owner) continue;
    if (!version) {
      specs.push(owner.isProvider ? owner.name : name);
      continue;
    }
    const offers = await catalogue.packages(name);
    const offer = newest(offers.filter((each) => satisfies(each.version, version)));
    if (offer && compareRpmVersions(offer.version, owner.version) > 0) specs.push(offer.spec);
    else settled.push(request);
  }
  return { specs, settled };
}

/** The names of the installed packages that meet these. */
export async function rpmOwners(machine: Machine, requests: Request[]): Promise<string[]> {
  const names: string[] = [];
  for (const request of requests) {
    const owner = await ownerOf(machine, splitVersion(request, "=").name);
    if (owner) names.push(owner.name);
  }
  return names;
}
