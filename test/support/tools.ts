import { gzip, program, tar, tarGz } from "./archives.ts";

const RUST = {
  "linux-amd64": "x86_64-unknown-linux-musl",
  "linux-arm64": "aarch64-unknown-linux-musl",
  "macos-amd64": "x86_64-apple-darwin",
  "macos-arm64": "aarch64-apple-darwin",
};
const named = (make, linux, macos, amd64, arm64) =>
  Object.fromEntries(
    Object.keys(RUST).map((
      key,
    ) => [
      key,
      make(key.startsWith("linux") ? linux : macos, key.endsWith("amd64") ? amd64 : arm64),
    ]),
  );
const rust = (make, without) =>
  Object.fromEntries(
    Object.entries(RUST).filter(([key]) => key !== without).map((
      [key, triple],
    ) => [key, make(triple)]),
  );

/** The shapes of well-known releases: asset names by platform, other assets, and where the program is. */
export const TOOLS = [
  {
    name: "neovim",
    repo: "neovim/neovim",
    tag: "v0.12.4",
    path: "STEM/bin/nvim",
    assets: named((os, arch) => `nvim-${os}-${arch}.tar.gz`, "linux", "macos", "x86_64", "arm64"),
    others: [
      "nvim-linux-x86_64.appimage",
      "nvim-linux-arm64.appimage.zsync",
      "nvim-win64.zip",
      "nvim-win-arm64.zip",
    ],
  },
  {
    name: "ripgrep",
    repo: "BurntSushi/ripgrep",
    tag: "15.2.0",
    path: "STEM/rg",
    assets: rust((triple) => `ripgrep-15.2.0-${triple}.tar.gz`),
    others: [
      "ripgrep-15.2.0-aarch64-unknown-linux-gnu.tar.gz",
      "ripgrep-15.2.0-armv7-unknown-linux-musleabi.tar.gz",
      "ripgrep-15.2.0-i686-unknown-linux-gnu.tar.gz",
      "ripgrep-15.2.0-x86_64-apple-darwin.tar.gz.sha256",
      "ripgrep_15.2.0-1_amd64.deb",
    ],
  },
  {
    name: "fd",
    repo: "sharkdp/fd",
    tag: "v10.4.2",
    path: "STEM/fd",
    assets: rust((triple) => `fd-v10.4.2-${triple}.tar.gz`, "macos-amd64"),
    others: [
      "fd-v10.4.2-x86_64-unknown-linux-gnu.tar.gz",
      "fd-musl_10.4.2_amd64.deb",
      "fd-v10.4.2-x86_64-pc-windows-msvc.zip",
    ],
  },
  {
    name: "fzf",
    repo: "junegunn/fzf",
    tag: "v0.74.3",
    path: "fzf",
    assets: named(
      (os, arch) => `fzf-0.74.3-${os}_${arch}.tar.gz`,
      "linux",
      "darwin",
      "amd64",
      "arm64",
    ),
    others: [
      "fzf-0.74.3-android_arm64.tar.gz",
      "fzf-0.74.3-linux_loong64.tar.gz",
      "fzf-0.74.3-freebsd_amd64.tar.gz",
      "fzf_0.74.3_checksums.txt",
    ],
  },
  {
    name: "jq",
    repo: "jqlang/jq",
    tag: "jq-1.8.2",
    path: "jq",
    assets: named((os, arch) => `jq-${os}-${arch}`, "linux", "macos", "amd64", "arm64"),
    others: [
      "jq-1.8.2.tar.gz",
      "jq-linux64",
      "jq-osx-amd64",
      "jq-linux-armhf",
      "jq-linux-i386",
      "jq-windows-amd64.exe",
      "sha256sum.txt",
    ],
  },
  {
    name: "tree-sitter",
    repo: "tree-sitter/tree-sitter",
    tag: "v0.26.12",
    path: "tree-sitter",
    assets: named((os, arch) => `tree-sitter-${os}-${arch}.gz`, "linux", "macos", "x64", "arm64"),
    others: [
      "tree-sitter-cli-linux-x64.zip",
      "tree-sitter-linux-x86.gz",
      "tree-sitter-linux-arm.gz",
    ],
  },
  {
    name: "lazygit",
    repo: "jesseduffield/lazygit",
    tag: "v0.64.1",
    path: "lazygit",
    assets: named(
      (os, arch) => `lazygit_0.64.1_${os}_${arch}.tar.gz`,
      "linux",
      "darwin",
      "x86_64",
      "arm64",
    ),
    others: ["lazygit_0.64.1_linux_32-bit.tar.gz", "checksums.txt"],
  },
  {
    name: "starship",
    repo: "starship/starship",
    tag: "v1.26.0",
    path: "starship",
    assets: rust((triple) => `starship-${triple}.tar.gz`),
    others: [
      "starship-x86_64-unknown-linux-gnu.tar.gz",
      "starship-x86_64-apple-darwin.pkg",
      "starship-x86_64-unknown-linux-musl.tar.gz.sha256",
    ],
  },
  {
    name: "old-neovim",
    repo: "old/neovim",
    tag: "v0.10.3",
    path: "STEM/bin/old-nvim",
    assets: {
      "linux-amd64": "nvim-linux64.tar.gz",
      "macos-amd64": "nvim-macos-x86_64.tar.gz",
      "macos-arm64": "nvim-macos-arm64.tar.gz",
    },
    others: ["nvim-linux64.tar.gz.sha256sum", "nvim.appimage"],
  },
  {
    name: "go-arch-lint",
    repo: "x/go-arch-lint",
    tag: "v1.2",
    path: "go-arch-lint",
    assets: named(
      (os, arch) => `go-arch-lint_1.2_${os}_${arch}.tar.gz`,
      "Linux",
      "Darwin",
      "amd64",
      "arm64",
    ),
    others: ["go-arch-lint_1.2_linux_amd64.rpm", "go-arch-lint_1.2_linux_amd64.tar.gz.sig"],
  },
  {
    name: "linux-arm64-probe",
    repo: "x/linux-arm64-probe",
    tag: "v1",
    path: "probe",
    assets: named(
      (os, arch) => `linux-arm64-probe-${os}-${arch}.tar`,
      "linux",
      "darwin",
      "amd64",
      "arm64",
    ),
    others: [],
  },
];

/** Publishes every tool. Each program prints the name of the asset that it came in. */
export async function publishTools(github) {
  for (const { repo, tag, path, assets, others } of TOOLS) {
    const files = Object.fromEntries(others.map((name) => [name, "decoy"]));
    for (const name of Object.values(assets)) {
      const contents = {
        [path.replace("STEM", name.replace(".tar.gz", ""))]: program(name),
        "doc/README.md": "text",
      };
      files[name] = name.endsWith(".tar.gz")
        ? await tarGz(contents)
        : name.endsWith(".tar")
        ? await tar(contents)
        : name.endsWith(".gz")
        ? gzip(program(name))
        : program(name);
    }
    await github.release(repo, tag, files);
  }
}
