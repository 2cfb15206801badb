import { readText } from "../system/disk.ts";
import { isWithin } from "../system/paths.ts";

// A source that is gone may have been deleted or forgotten, and only the first takes its file away.
// So the repository lists what was forgotten, for the other machines.

export const FORGOTTEN_NAME = "manifest.forgotten";

const HEAD =
  "# Written by `dotfiles forget`. Each machine keeps the files that came from these sources.";

/** The listed sources, each a file or folder by its path in the repository. */
export const forgottenIn = (text = ""): string[] =>
  text.split(/\r?\n/).filter((line) => line && !line.startsWith("#"));

export const forgottenText = (sources: Iterable<string>): string =>
  [HEAD, ...[...new Set(sources)].sort(), ""].join("\n");

export const readForgotten = (dir: string): string[] =>
  forgottenIn(readText(`${dir}/${FORGOTTEN_NAME}`));

export const isForgotten = (list: string[], source: string): boolean =>
  list.some((each) => isWithin(source, each));
