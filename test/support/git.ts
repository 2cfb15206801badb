import { Folder, scenario } from "./sandbox.ts";

export const gitScenario = (name, body) => scenario(name, body, ["git"]);

/** Commits files to a repository in the sandbox, made if need be, and returns its path. */
export async function commit(box, name, files, then = "") {
  const folder = new Folder(box.root.at(name));
  folder.write(files);
  await box.sh(`git init -q -b main; git add -Af; git commit -qm change; ${then}`, folder.path);
  return folder.path;
}
