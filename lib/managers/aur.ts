import { Failure } from "../system/errors.ts";
import { clone } from "../system/git.ts";
import type { Host, Manager } from "./manager.ts";
import { missingFromPacman, PACMAN_NAME, pacmanSpec } from "./pacman.ts";
import { authorise, CHECK_THE_NAME } from "./running.ts";

const UNATTENDED = {
  yay: ["--answerclean", "None", "--answerdiff", "None"],
  paru: ["--skipreview"],
};

export function aur(host: Host): Manager {
  const { machine } = host;
  const helper = () => (["yay", "paru"] as const).find((name) => machine.which(name));
  const url = Deno.env.get("DOTFILES_AUR_HELPER_URL") || "https://aur.archlinux.org/yay-bin.git";
  async function prepare(): Promise<void> {
    if (machine.isRoot) {
      throw new Failure("AUR packages cannot be built as root", {
        hint: "Run dotfiles as a user who has sudo.",
      });
    }
    await authorise(machine, "pacman -U");
  }
  return {
    name: "aur",
    validName: PACMAN_NAME,
    isPresent: () => helper() !== undefined,
    bootstrap: {
      how: `by building ${url}`,
      async run() {
        await prepare();
        await host.fromPackages({ pacman: ["git", "base-devel"] }, "pacman")?.run();
        const cwd = `${host.makeTempDir()}/helper`;
        await clone(machine, url, cwd);
        await machine.change(["makepkg", "-si", "--noconfirm"], { cwd });
      },
    },
    missing: (requests) => missingFromPacman(machine, requests),
    async install(requests) {
      await prepare();
      const name = helper() ?? "yay";
      await machine.change([
        name,
        "-S",
        "--needed",
        "--noconfirm",
        ...UNATTENDED[name],
        ...requests.map(pacmanSpec),
      ], { hint: CHECK_THE_NAME });
    },
  };
}
