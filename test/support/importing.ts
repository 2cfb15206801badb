// Compares the home that an imported repository makes with the one that the real tool makes.
import { assertEquals } from "@std/assert";
import { isBystander } from "./bystanders.ts";
import { Folder } from "./sandbox.ts";

/** Each file that shows in a folder, through any link, with its run bit and text. */
export function visibleFiles(folder, prefix = "") {
  const found = {};
  for (const { name } of Deno.readDirSync(folder.at(prefix))) {
    const file = prefix + name;
    if (name === ".git" || isBystander(folder.at(file))) continue;
    try {
      const { isDirectory, mode } = Deno.statSync(folder.at(file));
      if (isDirectory) Object.assign(found, visibleFiles(folder, `${file}/`));
      else found[file] = `${mode & 0o100 ? "x" : "-"} ${folder.read(file)}`;
    } catch {
      found[file] = `dead link to ${folder.link(file)}`;
    }
  }
  return found;
}

/** The other tool's repository, at `$BOX/source`. */
export function sourceOf(box, files) {
  const source = new Folder(box.root.at("source"));
  source.write(files);
  return source;
}

/** Imports into the sandbox's repository, and expects neither the source nor the home to change. */
export async function importFrom(box, source, ...args) {
  const before = [source.snapshot(), box.home.snapshot()];
  const report = await box.json("import", source.path, ...args);
  assertEquals([source.snapshot(), box.home.snapshot()], before);
  return report;
}

/**
 * `script` has the real tool fill the home. Then: our home shows the same files, but for those of
 * `except`, both when it takes that home over and when it starts empty; and uninstall gives it back.
 */
export async function expectSameHome(
  box,
  source,
  script,
  { except = /^$/, from = [], apply = [] } = {},
) {
  const shown = () =>
    Object.fromEntries(
      Object.entries(visibleFiles(box.home)).filter(([name]) => !except.test(name)),
    );
  await box.sh(script, source.path);
  const [theirs, sources] = [shown(), source.snapshot()];
  const report = await importFrom(box, source, ...from);
  await box.ok(...apply);
  assertEquals(shown(), theirs, "after the takeover");
  await box.expectConverged(...apply);
  await box.ok("uninstall");
  assertEquals([shown(), source.snapshot()], [theirs, sources], "after uninstall");

  await box.sh('mv ~ "$BOX/former-home"; mkdir ~; rm -rf "$XDG_STATE_HOME"/*', "/");
  await box.ok(...apply);
  assertEquals(shown(), theirs, "in an empty home");
  return report;
}

export const leftOf = ({ left }) =>
  left.map(({ source, line }) => line ? `${source}:${line}` : source).sort();
