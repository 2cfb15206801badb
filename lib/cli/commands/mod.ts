import type { Command } from "../command.ts";
import { add } from "./add.ts";
import { apply } from "./apply.ts";
import { cloudInit } from "./cloud_init.ts";
import { completions } from "./completions.ts";
import { diff } from "./diff.ts";
import { history } from "./history.ts";
import { init } from "./init.ts";
import { list } from "./list.ts";
import { lock } from "./lock.ts";
import { render } from "./render.ts";
import { secret } from "./secret.ts";
import { shellInit } from "./shell_init.ts";
import { status } from "./status.ts";
import { undo } from "./undo.ts";
import { uninstall } from "./uninstall.ts";
import { update } from "./update.ts";
import { validate } from "./validate.ts";

/** In the order of the help. The first is the default. */
export const COMMANDS: Command[] = [
  apply,
  status,
  diff,
  list,
  add,
  render,
  history,
  undo,
  uninstall,
  init,
  update,
  validate,
  lock,
  secret,
  cloudInit,
  shellInit,
  completions,
];
