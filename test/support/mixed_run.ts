import { assert, assertEquals } from "@std/assert";
import { Sandbox, SUPPORT } from "./sandbox.ts";

/** Sets up a run that prunes, restores, updates, displaces files and folders, unfolds and edits. */
async function prepareMixedRun(box) {
  box.app({
    "setup.yaml": "copy: [updated]",
    "updated": "old\n",
    "dropped": "ours",
    "fold/a": "a",
  });
  box.home.write({
    "dropped": "original of dropped",
    "file": { text: "original of file", mode: 0o600 },
    "tree/inner": "original in tree",
    "blocker": "original of blocker",
    "edited.ini": "; original of edited\nsize = 1.0\n",
    "other": { link: "../repo/config/shared/app/other" },
  });
  const first = box.home.snapshot();
  await box.ok();
  box.repo.remove("config/shared/app/dropped");
  box.repo.remove("config/shared/app/fold");
  box.config("app", {
    "setup.yaml": "copy: [updated]\nedits: {~/edited.ini: {keys: {size: 2, added: true}}}",
    "updated": "new\n",
    "file": "f",
    "tree": "t",
    "blocker/x": "x",
    "other/o": "o",
    "other/o~": "",
  });
  return first;
}

/** Breaks the mixed run at each of its writes in turn, and expects a full recovery every time. */
export async function breakEveryWrite(kind, { stride = 1, configure = () => {} } = {}) {
  await using box = new Sandbox();
  await configure(box);
  const first = await prepareMixedRun(box);
  const repo = box.repo.snapshot();
  await box.sh(
    'cp -pPR "$HOME" "$BOX/saved-home"; cp -pPR "$XDG_STATE_HOME/dotfiles" "$BOX/saved-state"',
  );
  const broken = async (at) => {
    await box.sh(
      'rm -rf "$HOME" "$XDG_STATE_HOME/dotfiles"; cp -pPR "$BOX/saved-home" "$HOME"; cp -pPR "$BOX/saved-state" "$XDG_STATE_HOME/dotfiles"',
    );
    box.preloads = [`${SUPPORT}/fault.js`];
    const result = await box.exec(box.command(), {
      env: { FAULT_AT: String(at), FAULT_KIND: kind },
    });
    box.preloads = [];
    return result;
  };
  await broken(Infinity);
  const [writes, finished] = [box.root.read("writes").split("\n").length, box.home.snapshot()];
  assert(writes > 50, `only ${writes} writes were counted`);

  for (let at = 1; at <= writes; at += Number(Deno.env.get("STRIDE") ?? stride)) {
    const where = `${kind} at write ${at} of ${writes}`;
    const result = await broken(at);
    assert(
      kind === "kill" ? result.signal === "SIGKILL" : result.code < 2,
      `${where}: ${result.output}`,
    );
    for (
      const name of ["dropped", "file", "blocker", "edited"].map((each) => `of ${each}`).concat(
        "in tree",
      )
    ) {
      assert(
        box.home.holding(`original ${name}`).length + box.state.holding(`original ${name}`).length,
        `${where}: lost the original ${name}`,
      );
    }
    await box.ok();
    assert(box.state.holding("edited\nsize = 1.0").length, `${where}: no backup of edited.ini`);
    // A link to an ignored file in an unfolded folder is a courtesy that a cut-off run may miss.
    assertEquals({ ...box.home.snapshot(), "other/o~": finished["other/o~"] }, finished, where);
    await box.ok("uninstall");
    assertEquals([box.home.snapshot(), box.repo.snapshot()], [first, repo], where);
  }
}
