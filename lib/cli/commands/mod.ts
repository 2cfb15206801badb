import type { Commands } from "../command.ts";

/** In the order of the help. The first is the default. A run loads only its own. */
export const COMMANDS: Commands = {
  "apply": async () => (await import("./apply.ts")).apply,
  "status": async () => (await import("./status.ts")).status,
  "diff": async () => (await import("./diff.ts")).diff,
  "list": async () => (await import("./list.ts")).list,
  "add": async () => (await import("./add.ts")).add,
  "render": async () => (await import("./render.ts")).render,
  "history": async () => (await import("./history.ts")).history,
  "undo": async () => (await import("./undo.ts")).undo,
  "uninstall": async () => (await import("./uninstall.ts")).uninstall,
  "init": async () => (await import("./init.ts")).init,
  "update": async () => (await import("./update.ts")).update,
  "validate": async () => (await import("./validate.ts")).validate,
  "lock": async () => (await import("./lock.ts")).lock,
  "secret": async () => (await import("./secret.ts")).secret,
  "cloud-init": async () => (await import("./cloud_init.ts")).cloudInit,
  "shell-init": async () => (await import("./shell_init.ts")).shellInit,
  "completions": async () => (await import("./completions.ts")).completions,
};
