import type { Conditions } from "../manifest/conditions.ts";
import type { Expander } from "../manifest/environment.ts";
import type { List } from "../manifest/lists.ts";
import type { Key } from "../manifest/problems.ts";
import type { DownloadData } from "../manifest/setup_schema.ts";
import { sameShape } from "../state/shape.ts";
import { expandTilde, isWithin, parentOf, withTilde } from "../system/paths.ts";
import type { Config } from "./configs.ts";
import type { FixedPath } from "./placement.ts";
import type { Targets } from "./targets.ts";

// What a config wants in the home besides its own files.

export interface WantedDownload {
  path: string;
  config: string;
  /** As it is written. Its variables expand when it is needed. */
  url: string;
  sha256?: string;
  unpack: boolean;
  strip: number;
  include?: List<string>;
  executable: boolean;
}

/** Why nothing else can be put at a path, if so. */
function obstacleAt(
  path: string,
  targets: Targets,
  home: string,
  mayBeFolder: boolean,
): string | undefined {
  if (isWithin(home, path) && !(mayBeFolder && path === home)) {
    return "it is the home, or holds it. Name a path in it.";
  }
  if (!mayBeFolder && targets.folders.has(path)) {
    return "a config has files in this folder. Remove one of the two.";
  }
  for (let above = path; above !== "/"; above = parentOf(above)) {
    const rival = targets.byPath.get(above);
    if (rival) {
      return `the config "${rival.config}" claims ${withTilde(above, home)} too. Remove one.`;
    }
  }
}

function pathsOf({ name, place }: Config, targets: Targets, expander: Expander) {
  const root = targets.placements.get(name)?.root ?? expander.home;
  return (written: string, keys: Key[], mayBeFolder = false): string | undefined => {
    const path = expander.path(written, place.at(...keys), root);
    const blank = Array.from(
      written.matchAll(/\$(?:\$|(\w+)|\{(\w+)\})/g),
      ([, bare, braced]) => bare ?? braced,
    )
      .find((name) =>
        name && expander.variables.isDefined(name) &&
        expander.text(`$${name}`, place.at(...keys)) === ""
      );
    const obstacle = blank
      ? `$${blank} is empty, which would name another path. Give it a value.`
      : obstacleAt(path, targets, expander.home, mayBeFolder);
    if (obstacle) expander.problems.add(place.at(...keys), obstacle);
    return obstacle ? undefined : path;
  };
}

export function fixedPathsOf(
  configs: Config[],
  targets: Targets,
  expander: Expander,
): Map<string, FixedPath> {
  const fixed = new Map<string, FixedPath>();
  for (const config of configs.filter(({ setup }) => setup.absent || setup.symlinks)) {
    const { name, setup, place } = config;
    const pathOf = pathsOf(config, targets, expander);
    const add = (written: string, keys: Key[], shape: FixedPath["shape"]) => {
      const path = pathOf(written, keys);
      const rival = path && fixed.get(path);
      if (rival && !sameShape(rival.shape, shape)) {
        expander.problems.add(
          place.at(...keys),
          `the config "${rival.config}" claims this path too. Remove one.`,
        );
      } else if (path && !rival) fixed.set(path, { config: name, shape });
    };
    for (const [index, written] of (setup.absent ?? []).entries()) {
      if (written?.includes("*")) {
        expander.problems.add(
          place.at("absent", index),
          "a pattern is not taken here. Name each path.",
        );
      } else if (written) add(written, ["absent", index], { kind: "absent" });
    }
    for (const [written, to] of Object.entries(setup.symlinks ?? {})) {
      const at = place.at("symlinks", written);
      if (!to) expander.problems.add(at, "say where the link leads.");
      else {add(written, ["symlinks", written], {
          kind: "link",
          to: expandTilde(expander.argument(to, at), expander.home),
        });}
    }
  }
  return fixed;
}

export function downloadsOf(
  configs: Config[],
  targets: Targets,
  expander: Expander,
  conditions: Conditions,
): WantedDownload[] {
  const downloads = new Map<string, WantedDownload>();
  for (const config of configs.filter(({ setup }) => setup.downloads)) {
    for (const [written, value] of Object.entries(config.setup.downloads ?? {})) {
      const at = config.place.at("downloads", written);
      const data: DownloadData = typeof value === "string" ? { url: value } : value ?? { url: "" };
      const complain = (message: string) =>
        expander.problems.concern(at) || expander.problems.add(at, message);
      if (!/^(https?:\/\/|\$)/.test(data.url)) {
        complain('a download needs a "url" that starts with http or https.');
      }
      if (!data.unpack && (data.strip || data.include)) {
        complain('"strip" and "include" need "unpack: true".');
      }
      if (!conditions.holds(data.when, at.at("when"))) continue;
      // Only to find its mistakes.
      if (!expander.variables.needsCommand(data.url)) expander.text(data.url, at);
      const path = pathsOf(config, targets, expander)(
        written,
        ["downloads", written],
        Boolean(data.unpack),
      );
      if (!path) continue;
      if (downloads.has(path)) {
        complain(`the config "${downloads.get(path)?.config}" claims this path too. Remove one.`);
      }
      downloads.set(path, {
        path,
        config: config.name,
        url: data.url,
        sha256: data.sha256?.replace("sha256:", "").toLowerCase(),
        unpack: Boolean(data.unpack),
        strip: Number(data.strip ?? 0),
        include: data.include ?? undefined,
        executable: Boolean(data.executable),
      });
    }
  }
  return [...downloads.values()];
}
