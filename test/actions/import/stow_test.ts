import { assertEquals } from "@std/assert";
import { expectSameHome, importFrom, leftOf, sourceOf } from "../../support/importing.ts";
import { contains, scenario } from "../../support/sandbox.ts";

scenario("Stow's packages give the home that Stow gives, with their history", async (box) => {
  const source = sourceOf(box, {
    ".stowrc": "--target=$HOME --dotfiles\n--ignore=[.]bak\n--defer=man",
    "README.md": "about",
    "zsh/dot-zshrc": `. ${box.root.at("source")}/zsh/extra\n`,
    "zsh/.zshenv": { link: "dot-zshrc" },
    "zsh/old.bak": "",
    "bin/tool": { text: "#!/bin/sh", mode: 0o755 },
    "nvim/.config/nvim/init.lua": "init",
    "nvim/.config/nvim/a.tmpl": "{{@@ as it is",
    "nvim/.config/nvim/$odd [1]": "odd",
    "nvim/.config/nvim/.gitignore": "shows through the folded folder",
    "broken/.stow-local-ignore": "*.md",
    "broken/.rc": "",
    "nvim/setup.yaml": "not ours",
    "git/.stow-local-ignore": "notes",
    "git/.gitignore": "*.o",
    "git/notes": "",
    "net/.netrc": { text: "machine", mode: 0o600 },
    "work/.netrc": "other",
  });
  await box.sh("git init -q; git add -A; git commit -qm 'day one'", source.path);
  const report = await expectSameHome(box, source, "stow zsh bin nvim git net");
  assertEquals(leftOf(report), [
    ".stowrc:3",
    "README.md",
    "broken",
    "git/notes",
    "work/.netrc",
    "zsh/old.bak",
  ]);
  contains(report.notes.join("\n"), "config/shared/zsh/.zshrc:1");
  contains(box.repo.read("manifest.yaml"), "configs: [bin, git, net, nvim, zsh]");
  assertEquals([await box.sh("git log --format=%s"), box.home.mode(".netrc")], [
    "day one\n",
    0o600,
  ]);
}, ["stow", "git"]);

scenario("`stow .` gets a config for each application", async (box) => {
  const source = sourceOf(box, {
    ".stow-local-ignore": "^/install\\.sh\n.+~",
    ".zshrc": "zsh",
    ".config/kitty/kitty.conf": "kitty",
    "install.sh": "",
    ".stowrc": "--no-folding",
    ".config/kitty/install.sh~": "",
  });
  const report = await expectSameHome(box, source, "stow -t ~ .");
  assertEquals([report.from, leftOf(report)], ["stow", [
    ".config/kitty/install.sh~",
    "install.sh",
  ]]);
  contains(box.repo.read("manifest.yaml"), "configs: [kitty, stow, zsh]");
}, ["stow"]);

scenario("a submodule becomes a clone at its commit", async (box) => {
  const source = sourceOf(box, { "vim/.vimrc": "", "vim/.vim/.gitignore": "folded" });
  await box.sh(`git init -q "$BOX/plug"; cd "$BOX/plug"; echo one > f; git add f; git commit -qm one
    cd "$BOX/source"; git init -q; git -c protocol.file.allow=always submodule add -q "$BOX/plug" vim/.vim/plug
    git add -A; git commit -qm all; cd "$BOX/plug"; echo two > f; git commit -qam two`);
  source.write({ ".stowrc": "--no-folding" });
  const unfolded = await importFrom(box, source, "--dry-run");
  contains(leftOf(unfolded).join(), "vim/.vim/.gitignore");
  source.remove(".stowrc");
  await importFrom(box, source);
  await box.ok();
  assertEquals([".vim/plug/f", ".vim/.gitignore"].map(box.home.read), ["one\n", "folded"]);
}, ["git"]);

scenario("a dry run, a malformed source and a taken folder leave nothing written", async (box) => {
  const source = sourceOf(box, { "zsh/.zshrc": "" });
  const before = box.root.snapshot();
  contains((await box.ok("import", source.path, "-n")).output, "zsh/.zshrc -> ~/.zshrc");
  contains(
    (await box.exits(2, "import", source.path, "--dir", source.at("new"))).stderr,
    "lies in it",
  );
  contains((await box.exits(2, "import", source.path, "--from", "stwo")).stderr, '"stow"');
  contains((await box.exits(2, "import", box.root.at("gone"))).stderr, "no such folder");
  assertEquals(box.root.snapshot(), before);

  source.write({ "zsh/.stow-local-ignore": "*.md" });
  contains((await box.exits(2, "import", source.path)).stderr, "zsh/.stow-local-ignore:1");
  source.remove("zsh/.stow-local-ignore");
  await box.sh("truncate -s 2G zsh/.huge", source.path);
  contains((await box.exits(2, "import", source.path)).stderr, "1 GiB");
  source.remove("zsh/.huge");
  assertEquals(box.root.snapshot(), before);

  box.repo.write({ mine: "" });
  contains((await box.exits(2, "import", source.path)).stderr, "exists already");
});
