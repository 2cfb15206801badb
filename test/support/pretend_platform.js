// Preloaded into the program, to take it down another platform's code paths.
const [os, arch] = Deno.env.get("PRETEND_PLATFORM").split("-");
const build = {
  ...Deno.build,
  os: os === "macos" ? "darwin" : os,
  arch: arch === "arm64" ? "aarch64" : "x86_64",
};
Object.defineProperty(Deno, "build", { value: build });
