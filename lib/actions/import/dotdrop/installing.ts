import type { Entry } from "../config_file.ts";
import type { Profile } from "../profiles.ts";
import type { Config, Reading } from "./config.ts";
import type { Variables } from "./variables.ts";

/** For each dotfile, the variables in its `dst` that its profiles set differently. */
export type Moving = Map<Entry, string[]>;

/** All that is known while one profile is read. */
export interface Installing extends Reading {
  config: Config;
  variables: Variables;
  profile: Profile;
  moving: Moving;
}
