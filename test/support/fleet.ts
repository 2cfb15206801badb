// Several machines that share a bare repository.
import { has, Sandbox } from "./sandbox.ts";

/** The first machine's repository gets `files`, and the others clone it. Each has applied it. */
export async function startFleet(count, files, env = {}) {
  const boxes = Array.from({ length: count }, () => new Sandbox());
  const [first] = boxes;
  const origin = first.root.at("origin.git");
  first.repo.write(files);
  await first.sh(`git init -q --bare -b main ${origin}; git init -q -b main; git add -A
    git commit -qm first; git remote add origin ${origin}; git push -qu origin main`);
  await Promise.all(boxes.map(async (box) => {
    Object.assign(box.env, env);
    if (box !== first) await box.sh(`git clone -q ${origin} .`);
    box.sync = (code = 0) => box.exits(code, "sync", "--yes");
    /** As an editor does that writes through a link. */
    box.type = (name, text) => Deno.writeTextFileSync(box.home.at(name), text);
    box.editWith = (script) => {
      box.stub("editor", script);
      box.env.EDITOR = "editor";
    };
    await box.ok();
  }));
  return Object.assign(boxes, {
    origin,
    /** All that was ever pushed, as patches. */
    pushed: () => first.sh("git log -p --text --all", origin),
    async [Symbol.asyncDispose]() {
      for (const box of boxes) await box[Symbol.asyncDispose]();
    },
  });
}

/** One config, `app`, with these files. */
export const appFiles = (files, top = "") => ({
  "manifest.yaml": `${top}\nenvironments:\n  main:\n    configs: [app] # in use\n`,
  ...Object.fromEntries(
    Object.entries(files).map(([name, value]) => [`config/shared/app/${name}`, value]),
  ),
});

/** A test with two machines. */
export function withTwo(name, files, body, env = {}) {
  Deno.test(name, { ignore: !has("git") }, async () => {
    await using fleet = await startFleet(2, files, env);
    await body(fleet[0], fleet[1], fleet);
  });
}

/** Runs the first command that an error names. */
export const follow = (box, { stderr }) =>
  box.ok(...stderr.match(/`dotfiles ([^`]+)`/)[1].split(" "));
