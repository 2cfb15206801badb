import { BESIDE_HOME, Bystanders, IN_HOME, plant } from "../support/bystanders.ts";
import { FakeGitHub } from "../support/github.ts";
import { exec, expectCode, Folder, reportOf } from "../support/sandbox.ts";
import { Boot, START_SYSTEMD } from "./boot.ts";
import { CACHE, layerFolders } from "./layers.ts";

const SETUP = `
mount -t overlay overlay -o "lowerdir=$1,upperdir=upper,workdir=work" merged
mkdir -p merged/{share,release,opt/dotfiles}
mount --bind share merged/share
for part in release:release program:opt/dotfiles; do
  if [ -d "$2/\${part%:*}" ]; then mount --bind -o ro "$2/\${part%:*}" "merged/\${part#*:}"; fi
done
mount -t proc proc merged/proc
cat /etc/resolv.conf > merged/etc/resolv.conf
{ cat /etc/hosts; echo "127.0.1.1 fresh"; } > merged/etc/hosts
echo fresh > merged/etc/hostname
hostname fresh
`;

const HOLD = `
mount --rbind /dev merged/dev
mount -t tmpfs tmpfs merged/dev/shm
if [ "$3" = offline ]; then chroot merged ip link set lo up; fi
echo ready
read -r _`;

/** A throwaway Debian, with its own mounts, hostname and processes. `/share` in it is `share` here. */
export class Root {
  /**
   * With `offline` it also has its own network, which is loopback alone; that takes the `ip` of the
   * `fleet` layer. With `booted` it is offline, and the `systemd` layer's real systemd runs it.
   */
  static async start(layers, { offline = false, booted = false, withBystanders = false } = {}) {
    const root = new Root();
    root.files = new Folder(Deno.makeTempDirSync({ dir: CACHE, prefix: "root-" }));
    for (const name of ["upper", "work", "merged"]) new Folder(root.files.at(name));
    if (withBystanders) root.#plantBystanders();
    root.share = new Folder(root.files.at("share"));
    root.github = new FakeGitHub();
    root.namespaces = ["-u", "-m", "-p", ...booted ? ["-i", "-n", "-C"] : offline ? ["-n"] : []];
    root.boot = booted ? new Boot() : undefined;
    const [program, ...args] = [
      ...root.boot?.launcher ?? [],
      "unshare",
      ...root.namespaces,
      "-f",
      "--kill-child",
      "bash",
      "-ec",
      SETUP + (booted ? START_SYSTEMD : HOLD),
      "bash",
      layers.join(":"),
      CACHE,
      offline ? "offline" : "",
    ];
    root.holder = new Deno.Command(program, {
      args,
      cwd: root.files.path,
      stdin: "piped",
      stdout: "piped",
    }).spawn();
    const reader = root.holder.stdout.getReader();
    if ((await reader.read()).done) {
      await root[Symbol.asyncDispose]();
      throw new Error("the throwaway root did not start");
    }
    await reader.cancel();
    root.pid = Deno.readTextFileSync(`/proc/${root.holder.pid}/task/${root.holder.pid}/children`)
      .trim();
    await root.boot?.finished(root);
    return root;
  }

  static of = (layer, options) =>
    Root.start(layerFolders(layer), { withBystanders: true, ...options });

  #bystanders = new Bystanders();

  /** They lie in the overlay's upper folder, where every change to them shows. */
  #plantBystanders() {
    const upper = (name) => new Folder(this.files.at(`upper/${name}`)).path;
    Deno.chmodSync(upper("root"), 0o700);
    this.#bystanders.settle(upper("root"), IN_HOME);
    for (const name of ["", "home"]) this.#bystanders.settle(upper(name), BESIDE_HOME);
    // From here useradd copies them, as the new user's own.
    plant(upper("etc/skel"), IN_HOME);
  }

  /** The words that run a script in the root, as root or as a user. */
  command(script, user) {
    const env = {
      PATH: user
        ? "/opt/dotfiles:/usr/local/bin:/usr/bin:/bin"
        : "/opt/dotfiles:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
      HOME: user ? `/home/${user}` : "/root",
      LANG: "C.UTF-8",
      TERM: "xterm",
      DOTFILES_GITHUB_URL: this.github.url,
      DOTFILES_GITHUB_API_URL: `${this.github.url}/api`,
    };
    const become = user ? ["setpriv", "--reuid", user, "--regid", user, "--init-groups"] : [];
    const variables = Object.entries(env).map((pair) => pair.join("="));
    return [
      "nsenter",
      "-t",
      this.pid,
      ...this.namespaces,
      ...this.boot ? [] : ["chroot", this.files.at("merged")],
      "env",
      "-i",
      ...variables,
      ...become,
      "bash",
      "-ec",
      script,
    ];
  }

  run = (script, user) => exec(this.command(script, user));
  ok = async (script, user) => expectCode(await this.run(script, user), 0).stdout.trim();
  exits = async (code, script, user) => expectCode(await this.run(script, user), code);
  json = async (script, user, code = 0) =>
    reportOf(await this.exits(code, `${script} --json`, user));

  async addUser(name, sudoRule = "") {
    await this.ok(
      `useradd -m -s /bin/bash -G users ${name}; ${
        sudoRule && `echo '${name} ALL=(ALL) ${sudoRule}' > /etc/sudoers.d/${name}`
      }`,
    );
    this.#bystanders.settle(this.files.at(`upper/home/${name}`), IN_HOME);
  }

  /** Commits files as a repository in `share`, and serves it over git's plain HTTP. */
  async publish(name, files) {
    const folder = new Folder(this.share.at(name));
    folder.write(files);
    const script =
      "git init -q -b main; git add -A; git -c user.name=Test -c user.email=test@example.invalid commit -qm change; git update-server-info";
    expectCode(await exec(["bash", "-ec", script], { cwd: folder.path }), 0);
    this.serve(`${name}.git`, folder.at(".git"));
    return `${this.github.url}/${name}.git`;
  }

  serve(prefix, folder) {
    for (const { name, isDirectory } of Deno.readDirSync(folder)) {
      if (isDirectory) this.serve(`${prefix}/${name}`, `${folder}/${name}`);
      else {
        this.github.routes.set(
          `/${prefix}/${name}`,
          () => new Response(Deno.readFileSync(`${folder}/${name}`)),
        );
      }
    }
  }

  /** Ends every process in the root, which also takes its mounts away. */
  stop() {
    return this.stopped ??= this.#stop();
  }

  async #stop() {
    if (this.boot) this.holder.kill("SIGKILL");
    await this.holder.stdin.close();
    await this.holder.status;
    await this.boot?.removeGroup();
  }

  async [Symbol.asyncDispose]() {
    await this.stop();
    await this.github.close();
    this.#bystanders.check();
    Deno.removeSync(this.files.path, { recursive: true });
  }
}

export function onRoot(layer, name, body, options) {
  Deno.test(name, async () => {
    await using root = await Root.of(layer, options);
    await body(root);
  });
}
