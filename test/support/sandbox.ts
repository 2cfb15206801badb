import { assert, assertEquals } from "@std/assert";
import { dirname, fromFileUrl } from "@std/path";
import { BESIDE_HOME, BESIDE_REPOSITORY, Bystanders, IN_HOME, isBystander } from "./bystanders.ts";
import { FakeGitHub } from "./github.ts";

export const ROOT = Deno.realPathSync(fromFileUrl(new URL("../..", import.meta.url)));
export const SUPPORT = `${ROOT}/test/support`;
/** Set DOTFILES_TEST_PROGRAM to run the same scenarios against a built dotfiles.js. */
const PROGRAM = Deno.env.get("DOTFILES_TEST_PROGRAM") ?? `${ROOT}/main.ts`;
export const PLATFORM = `${Deno.build.os === "darwin" ? "macos" : "linux"}-${
  Deno.build.arch === "aarch64" ? "arm64" : "amd64"
}`;
export const isRoot = Deno.uid() === 0;

// Scenarios compare modes, which must not depend on who runs them.
Deno.umask(0o022);

const decode = (bytes) => new TextDecoder().decode(bytes);
const info = new Deno.Command(Deno.execPath(), { args: ["info", "--json"], cwd: ROOT })
  .outputSync();
const DENO_DIR = JSON.parse(decode(info.stdout)).denoDir;

const locate = (program) =>
  decode(
    new Deno.Command("sh", { args: ["-c", 'command -v "$1"', "sh", program] }).outputSync().stdout,
  ).trim();

export const has = (program) => locate(program) !== "";

export async function exec(argv, options = {}) {
  const { input, ...rest } = options;
  const child = new Deno.Command(argv[0], {
    args: argv.slice(1),
    stdin: input === undefined ? "null" : "piped",
    stdout: "piped",
    stderr: "piped",
    ...rest,
  }).spawn();
  if (input !== undefined) new Blob([input]).stream().pipeTo(child.stdin).catch(() => {});
  const { code, signal, stdout, stderr } = await child.output();
  return {
    code,
    signal,
    stdout: decode(stdout),
    stderr: decode(stderr),
    output: decode(stdout) + decode(stderr),
  };
}

export function expectCode(result, code) {
  assertEquals(result.code, code, `exit code; the output was:\n${result.output}`);
  return result;
}

export function contains(text, ...parts) {
  for (const part of parts) {
    assert(
      typeof part === "string" ? text.includes(part) : part.test(text),
      `expected ${part} in:\n${text}`,
    );
  }
}

export function lacks(text, ...parts) {
  for (const part of parts) assert(!text.includes(part), `did not expect ${part} in:\n${text}`);
}

export async function until(what, test) {
  for (let tries = 0; tries < 1200; tries++) {
    if (await test()) return;
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  throw new Error(`never happened: ${what}`);
}

/** A parsed `--json` report, with a way to find a step. */
export function reportOf(result) {
  const report = JSON.parse(result.stdout);
  const step = (name) =>
    report.steps.find((each) => each.name === name) ??
      assert(false, `no step ${name} in ${result.stdout}`);
  return { ...report, step, stderr: result.stderr };
}

/** A folder, with short ways to fill and inspect it. */
export class Folder {
  constructor(path) {
    this.path = path;
    Deno.mkdirSync(path, { recursive: true });
  }

  at(name) {
    return `${this.path}/${name}`;
  }

  /** Values are text, bytes, `{ text, mode }` or `{ link }`. What is there is replaced, not written through. */
  write(files) {
    for (const [name, value] of Object.entries(files)) {
      const path = this.at(name);
      Deno.mkdirSync(dirname(path), { recursive: true });
      const mode = value.mode ?? (this.info(name)?.isFile ? this.mode(name) : 0o644);
      this.remove(name);
      if (typeof value.link === "string") Deno.symlinkSync(value.link, path);
      else {
        const content = value.text ?? value;
        Deno.writeFileSync(
          path,
          typeof content === "string" ? new TextEncoder().encode(content) : content,
          { mode },
        );
      }
    }
  }

  remove(name) {
    if (this.info(name)) Deno.removeSync(this.at(name), { recursive: true });
  }

  info(name) {
    try {
      return Deno.lstatSync(this.at(name));
    } catch {
      return undefined;
    }
  }

  has = (name) => this.info(name) !== undefined && !isBystander(this.at(name));
  read = (name) => Deno.readTextFileSync(this.at(name));
  link = (name) => Deno.readLinkSync(this.at(name));
  mode = (name) => Deno.statSync(this.at(name)).mode & 0o7777;

  /** Every path with its bytes, mode or link target. Bystanders are left out. */
  snapshot(skip = () => false, prefix = "") {
    const found = {};
    for (const entry of Deno.readDirSync(this.at(prefix))) {
      const name = prefix + entry.name;
      if (skip(name) || isBystander(this.at(name))) continue;
      if (entry.isSymlink) found[name] = `-> ${this.link(name)}`;
      else if (entry.isDirectory) {
        Object.assign(
          found,
          { [name]: `folder ${this.mode(name).toString(8)}` },
          this.snapshot(skip, `${name}/`),
        );
      } else found[name] = `${this.mode(name).toString(8)} ${entry.isFile ? this.read(name) : ""}`;
    }
    return found;
  }

  /** The names of the files that hold some text. */
  holding(text) {
    return Object.entries(this.snapshot()).filter(([, value]) => value.includes(text)).map((
      [name],
    ) => name);
  }
}

/** A home, a repository, stand-in programs and a loopback GitHub, all thrown away afterwards. */
export class Sandbox {
  constructor() {
    this.root = new Folder(Deno.realPathSync(Deno.makeTempDirSync({ prefix: "dotfiles-test-" })));
    this.home = new Folder(this.root.at("home"));
    this.repo = new Folder(this.root.at("repo"));
    this.state = new Folder(this.root.at("state"));
    this.github = new FakeGitHub();
    this.preloads = [];
    const mirror = this.github.url;
    this.env = {
      HOME: this.home.path,
      XDG_STATE_HOME: this.state.path,
      PATH: `${this.root.at("bin")}:/usr/bin:/bin`,
      USER: "ada",
      BOX: this.root.path,
      DENO_DIR,
      DENO_NO_UPDATE_CHECK: "1",
      DOTFILES_DIR: this.repo.path,
      HOMEBREW_PREFIX: this.root.at("brew"),
      DOTFILES_GITHUB_URL: mirror,
      DOTFILES_GITHUB_API_URL: `${mirror}/api`,
      DOTFILES_AUR_HELPER_URL: `${mirror}/yay.git`,
      ...Object.fromEntries(
        ["BREW", "UV", "RUSTUP", "MISE"].map((
          name,
        ) => [`DOTFILES_${name}_INSTALLER_URL`, `${mirror}/${name.toLowerCase()}.sh`]),
      ),
      ...Object.fromEntries(
        ["AUTHOR", "COMMITTER"].flatMap((
          role,
        ) => [[`GIT_${role}_NAME`, "Test"], [`GIT_${role}_EMAIL`, "test@example.invalid"]]),
      ),
    };
    // No scenario may reach the real machine through these.
    this.stub("sudo", 'while [[ $1 == -* ]]; do shift; done; exec "$@"');
    for (const name of ["apt-get", "hostname", "hostnamectl", "usermod", "chsh", "tee"]) {
      this.stub(name, "echo 'not in a test' >&2; exit 99");
    }
    this.bystanders = new Bystanders();
    this.#settleBystanders();
  }

  /** Plants bystanders wherever there are none yet, such as in a new or wiped folder. */
  #settleBystanders() {
    const { bystanders, root, home, env } = this;
    bystanders.releaseReplaced();
    bystanders.settle(root.path, { ...BESIDE_HOME, ...BESIDE_REPOSITORY });
    bystanders.settle(home.path, IN_HOME);
    // A scenario may point these anywhere, and only its own folders may be planted in.
    const state = `${env.XDG_STATE_HOME || `${home.path}/.local/state`}/dotfiles`;
    if ([root, this.state].some(({ path }) => state.startsWith(`${path}/`))) {
      bystanders.settleState(state);
    }
  }

  /** A stand-in program, which logs each call. */
  stub(name, script, folder = "bin") {
    this.root.write({
      [`${folder}/${name}`]: {
        text: `#!/bin/bash\necho "${name} $*" >> "$BOX/calls"\n${script}\n`,
        mode: 0o755,
      },
    });
  }

  /** The logged calls that start with some text. */
  calls(start = "") {
    return this.root.has("calls")
      ? this.root.read("calls").split("\n").filter((line) => line && line.startsWith(start))
      : [];
  }

  /** Leaves only the stand-ins, a few basic tools and `extra` on PATH. */
  hideSystemPrograms(...extra) {
    for (
      const name of [
        "bash",
        "sh",
        "cat",
        "grep",
        "env",
        "true",
        "mkdir",
        "chmod",
        "touch",
        "cp",
        "ls",
        "rm",
        "ln",
        "sed",
        ...extra,
      ]
    ) {
      const folder = new Folder("/usr/bin").has(name) ? "/usr/bin" : "/bin";
      this.root.write({ [`tools/${name}`]: { link: `${folder}/${name}` } });
    }
    this.env.PATH = `${this.root.at("bin")}:${this.root.at("tools")}`;
  }

  pretend(platform) {
    this.env.PRETEND_PLATFORM = platform;
    this.preloads = [`${SUPPORT}/pretend_platform.js`];
  }

  /** Writes a manifest with one environment, `main`. */
  manifest(environment, top = "") {
    this.repo.write({
      "manifest.yaml": `${top}\nenvironments:\n  main:\n${environment.replace(/^/gm, "    ")}\n`,
    });
  }

  /** Writes files of a config in the shared layer. */
  config(name, files) {
    this.repo.write(
      Object.fromEntries(
        Object.entries(files).map(([file, value]) => [`config/shared/${name}/${file}`, value]),
      ),
    );
  }

  /** The usual start: one config, `app`, in one environment. */
  app(files, top = "") {
    this.manifest("configs: [app]", top);
    this.config("app", files);
  }

  command(...args) {
    // Here, as `spawn` and terminals start the program without `exec`.
    this.#settleBystanders();
    const config = PROGRAM.endsWith(".ts") ? [] : ["--no-config"];
    return [
      Deno.execPath(),
      "run",
      "-A",
      ...config,
      ...this.preloads.map((path) => `--preload=${path}`),
      PROGRAM,
      ...args,
    ];
  }

  async exec(argv, options = {}) {
    this.#settleBystanders();
    const result = await this.#exec(argv, options);
    this.bystanders.look(`after \`${argv.slice(argv.indexOf(PROGRAM) + 1).join(" ") || "apply"}\``);
    this.#settleBystanders();
    return result;
  }

  #exec(argv, options) {
    return exec(argv, {
      cwd: this.root.path,
      clearEnv: true,
      ...options,
      env: { ...this.env, ...options.env },
    });
  }

  /** Makes `dotfiles` a command, for the shells and editors that call it. */
  putOnPath() {
    this.stub("dotfiles", `exec ${this.command().map((word) => `'${word}'`).join(" ")} "$@"`);
  }

  /** The scenario's own shell, which may wipe or move the home or the state as a whole. */
  async sh(script, cwd = this.repo.path) {
    return expectCode(await this.#exec(["/bin/bash", "-ec", script], { cwd }), 0).stdout;
  }

  spawn(...args) {
    const [program, ...rest] = this.command(...args);
    return new Deno.Command(program, {
      args: rest,
      env: this.env,
      clearEnv: true,
      stdin: "null",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
  }

  run = (...args) => this.exec(this.command(...args));
  ok = (...args) => this.exits(0, ...args);
  json = (...args) => this.jsonExits(0, ...args);

  async exits(code, ...args) {
    return expectCode(await this.run(...args), code);
  }

  async jsonExits(code, ...args) {
    return reportOf(await this.exits(code, "--json", ...args));
  }

  /** Applies again, and expects no change to a single byte of the home or the state. */
  async expectConverged(...args) {
    const before = [this.home.snapshot(), this.state.snapshot()];
    assertEquals((await this.json(...args)).summary.changed, 0);
    assertEquals([this.home.snapshot(), this.state.snapshot()], before);
  }

  async [Symbol.asyncDispose]() {
    await this.github.close();
    this.bystanders.releaseReplaced();
    this.bystanders.check();
    await exec(["chmod", "-R", "u+rwx", this.root.path]);
    Deno.removeSync(this.root.path, { recursive: true });
  }
}

/** A test with its own sandbox. It is left out where a real program that it `needs` is missing. */
export function scenario(name, body, needs = []) {
  Deno.test({
    name,
    ignore: !needs.every(has),
    async fn() {
      await using box = new Sandbox();
      for (const name of needs) box.root.write({ [`bin/${name}`]: { link: locate(name) } });
      await body(box);
    },
  });
}
