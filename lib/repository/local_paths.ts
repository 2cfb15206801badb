import { LOCAL_FILES } from "../manifest/new_repository.ts";
import { lstat } from "../system/disk.ts";
import { isWithin, parentOf } from "../system/paths.ts";

// What lies in the repository, and is in none of its commits.

const EDITORS_FILES =
  /(^|\/)(\.DS_Store|\.[^/]*\.sw[a-p]|[^/]*\.swp|[^/]+~|\.#[^/]*|#[^/]*#|\.dotfiles-[0-9a-f]{16}\.\w+)$/;

/** Whether a file is an editor's, Finder's or a run's own. No sync commits a new one. */
export const isLitter = (path: string): boolean => EDITORS_FILES.test(path);

/** Whether a path in the repository belongs to this machine alone. */
export const isLocal = (path: string): boolean =>
  LOCAL_FILES.some((each) => isWithin(`/${path}`, each.replace(/\/$/, "")));

/** Gives a way to find the checkout of its own that a path of the repository lies in, if any. */
export function submoduleFinder(dir: string): (path: string) => string | undefined {
  const known = new Map<string, string | undefined>();
  return function submoduleAbove(path: string): string | undefined {
    const folder = parentOf(path);
    if (!folder.startsWith(`${dir}/`)) return undefined;
    if (!known.has(folder)) {
      known.set(folder, lstat(`${folder}/.git`) ? folder : submoduleAbove(folder));
    }
    return known.get(folder);
  };
}
