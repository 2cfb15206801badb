import { lstat } from "../system/disk.ts";

/** What git keeps in its folder while each is under way. */
const MARKERS = [
  ["rebase-apply/applying", "am"],
  ["rebase-merge", "rebase"],
  ["rebase-apply", "rebase"],
  ["MERGE_HEAD", "merge"],
  ["CHERRY_PICK_HEAD", "cherry-pick"],
  ["REVERT_HEAD", "revert"],
];

/** The git command that has stopped halfway, if any. Each takes `--continue` and `--abort`. */
export const unfinishedOperation = (gitDir: string): string | undefined =>
  MARKERS.find(([marker]) => lstat(`${gitDir}/${marker}`))?.[1];
