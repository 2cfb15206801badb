import { exec, until } from "./sandbox.ts";

/** A real terminal, on a tmux server of its own. */
export class Terminal {
  constructor(socket) {
    this.socket = socket;
  }

  /** Runs a command in it. When that ends, the screen shows `exit N`. */
  static async open(socket, argv, env) {
    const terminal = new Terminal(socket);
    const script = 'trap : INT; "$@"; echo "exit $?"; read -r _';
    const args = [
      "new-session",
      "-d",
      "-x",
      "120",
      "-y",
      "60",
      "/bin/bash",
      "-c",
      script,
      "bash",
      ...argv,
    ];
    await exec(["tmux", "-u", "-f", "/dev/null", "-S", socket, ...args], {
      env: { LANG: "C.UTF-8", ...env },
      clearEnv: true,
    });
    return terminal;
  }

  #tmux = (...args) => exec(["tmux", "-u", "-S", this.socket, ...args]);

  async screen(...flags) {
    return (await this.#tmux("capture-pane", "-p", "-J", "-S", "-", ...flags)).stdout.replace(
      / +$/gm,
      "",
    ).trimEnd();
  }

  /** Waits for a pattern, and returns the screen. */
  async sees(pattern) {
    let screen;
    await until(pattern, async () => pattern.test(screen = await this.screen())).catch((error) => {
      throw new Error(`${error.message}; the screen was:\n${screen}`);
    });
    return screen;
  }

  press = (...keys) => this.#tmux("send-keys", ...keys);

  async answer(question, text) {
    await this.sees(question);
    await this.press(text, "Enter");
  }

  [Symbol.asyncDispose] = () => this.#tmux("kill-server");
}
