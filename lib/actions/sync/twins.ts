import { basename } from "@std/path";
import { inherit } from "../../manifest/inherit.ts";
import { loadManifest } from "../../manifest/manifest.ts";
import { Problems } from "../../manifest/problems.ts";
import { changesBetweenCommits } from "../../repository/git/status.ts";
import type { FileScope } from "../../steps/file_scope.ts";

// git sees no conflict where two machines add one file under two names, and apply would refuse both.

export interface Tips {
  mine: string;
  theirs: string;
}

/** Two new sources for one place in the home, by their paths in the repository. */
export type Twins = Tips;

const SOURCE = /^config\/([^/]+)\/([^/]+)\/(.+?)(?:\.tmpl|\.age)?$/;
const NOT_DEPLOYED = /^(setup\.yaml|(plugin|profile)\.\w+)$/;

export function partsOf(path: string): { layer: string; config: string; file: string } {
  const [, layer = "", config = "", file = ""] = path.match(SOURCE) ?? [];
  return { layer, config, file };
}

/** Those that have the same name in their configs. */
export async function findTwins(
  { machine, manifest, targets }: FileScope,
  tips: Tips,
): Promise<Twins[]> {
  const added = async (from: string, to: string) =>
    (await changesBetweenCommits(machine, manifest.dir, `${from}...${to}`).catch(() => []))
      .filter(({ path, how }) => how === "added" && SOURCE.test(path)).map(({ path }) => path);
  const [own, others] = [await added(tips.theirs, tips.mine), await added(tips.mine, tips.theirs)];
  const byFile = Map.groupBy(
    others.filter((path) => !own.includes(path)),
    (path) => partsOf(path).file,
  );
  const deployed = new Set(targets.byPath.values().map(({ source }) => source));
  return own.flatMap((mine) => {
    const { layer, config, file } = partsOf(mine);
    if (!deployed.has(`${manifest.dir}/${mine}`) || NOT_DEPLOYED.test(basename(file))) return [];
    const theirs = byFile.get(file)?.find((path) => {
      const other = partsOf(path);
      // One config may have a version in each layer.
      if (other.config === config) return other.layer === layer;
      const [ours, its] = [config, other.config].map((name) => targets.placements.get(name));
      return (its?.root ?? machine.home) === ours?.root;
    });
    return theirs ? [{ mine, theirs }] : [];
  });
}

/** Whether this machine gets a source, by the merged manifest in `dir`. */
export async function isForThisMachine(
  { store, configs }: FileScope,
  dir: string,
  path: string,
): Promise<boolean> {
  const problems = new Problems();
  const manifest = await loadManifest(dir, problems).catch(() => undefined);
  if (!manifest) return false;
  const environment = inherit(manifest, store.state.environment ?? "", problems);
  const { layer, config } = partsOf(path);
  return ["shared", ...environment.lineage].includes(layer) &&
    [...configs, ...environment.configs].some(({ name }) => name === config);
}
