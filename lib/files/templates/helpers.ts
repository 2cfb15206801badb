import { basename, resolve, toFileUrl } from "@std/path";
import type { Manifest } from "../../manifest/manifest.ts";
import { InvalidInput } from "../../manifest/problems.ts";
import { placed } from "../../manifest/shapes.ts";
import { reasonOf } from "../../system/errors.ts";
import type { Machine } from "../../system/machine.ts";
import { expandTilde } from "../../system/paths.ts";
import type { Helper } from "./engine.ts";

/** The disk, as a template sees it. */
export interface Outlook {
  exists(path: string): boolean;
  isExecutable(path: string): boolean;
}

export const TEXT_FUNCTIONS: Record<string, Helper> = {
  header: (prefix = "") => `${prefix}This file is managed by dotfiles`,
  // As in Python, where a trailing slash ends in an empty name.
  basename: (path) => /\/$|^$/.test(String(path)) ? "" : basename(String(path)),
  dirname: (path) => String(path).replace(/[^/]*$/, "").replace(/(?<=[^/])\/+$/, ""),
};

/** The built-in functions that look at the machine. */
export function diskFunctions(
  machine: Machine,
  dir: string,
  disk: () => Outlook,
): Record<string, Helper> {
  const exists = (path: string) => disk().exists(resolve(dir, expandTilde(path, machine.home)));
  const valueOf = (whole: string, name: string) => machine.env[name] ?? Deno.env.get(name) ?? whole;
  return {
    exists: (path) => exists(String(path).replace(/\$\{?(\w+)\}?/g, valueOf)),
    exists_in_path: (name, path) =>
      path
        ? String(path).split(":").some((folder) => exists(`${folder}/${name}`))
        : machine.env.PATH.split(":").some((folder) => disk().isExecutable(`${folder}/${name}`)),
  };
}

export async function loadHelpers(
  manifest: Manifest,
  kind: "functions" | "filters",
): Promise<Record<string, Helper>> {
  const helpers: Record<string, Helper> = {};
  for (
    const [file, place] of placed(
      manifest.data.templates?.[kind],
      manifest.place.at("templates", kind),
    )
  ) {
    try {
      const module: Record<string, unknown> = await import(
        toFileUrl(resolve(manifest.dir, file)).href
      );
      for (const [name, value] of Object.entries(module)) {
        if (typeof value === "function" && name !== "default") helpers[name] = value as Helper;
      }
    } catch (error) {
      throw new InvalidInput([{
        place,
        message: `cannot load ${file}: ${reasonOf(error).split("\n")[0]}`,
      }]);
    }
  }
  return helpers;
}
