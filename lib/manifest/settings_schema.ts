import * as v from "valibot";
import { whenKey } from "./condition_schema.ts";
import { isMapping } from "./plain_data.ts";
import { either, flag, key, list, mappingOnly, namedBy, oneOf, section, text } from "./shapes.ts";

// The keys that an environment and a setup.yaml share.

const edit = section({
  keys: key(namedBy(v.unknown()), "Keys to set. A mapping merges, and null removes a key."),
  block: key(text, "Text to keep between two marked lines."),
  format: key(oneOf(["json", "toml", "yaml", "ini"]), "The default comes from the file's ending."),
  comment: key(text, "What starts a comment in the file, for the block's markers."),
  when: whenKey,
});

const service = section({
  "name": text,
  "user": key(flag, "It is the user's own, and not the system's."),
  "manager": key(oneOf(["systemd", "launchd", "brew"]), "The default goes by system and name."),
  "enabled": key(flag, "Whether it starts by itself. The default is true."),
  "running": key(flag, "Whether it runs now. The default is true."),
  "restart-on": key(list(text), "Files whose change restarts it."),
  "reload-on": key(list(text), "Files whose change reloads it."),
  "when": whenKey,
});

const source = section({
  apt: key(
    section({
      uri: text,
      suite: key(text, "The default is this system's codename."),
      components: key(list(text), "The default is main."),
      architectures: key(list(text), "The default is all that apt has."),
      key: key(text, "The signing key: a file in the repository, or a URL."),
    }),
    "The source for apt.",
  ),
  dnf: key(
    section({
      baseurl: text,
      key: key(text, "The signing key: a file in the repository, or a URL."),
    }),
    "The source for dnf.",
  ),
  when: whenKey,
});

const domain = mappingOnly(v.objectWithRest({ when: whenKey }, v.unknown()));

const dconfEntry: v.GenericSchema<unknown, unknown> = either(
  isMapping,
  v.objectWithRest({ when: whenKey }, v.lazy(() => dconfEntry)),
  v.unknown(),
);

export const settingKeys = {
  edits: key(namedBy(edit), "Parts of files that an application owns, by path."),
  services: key(list(either(isMapping, service, text)), "Services to enable and run."),
  groups: key(
    list(either(isMapping, section({ name: text, when: whenKey }), text)),
    "Groups that the user is in.",
  ),
  sources: key(namedBy(source), "Package sources, by name."),
  defaults: key(namedBy(domain), "macOS preferences, by domain."),
  dconf: key(namedBy(dconfEntry), "dconf keys, or folders of them."),
};

export type SettingsData = v.InferOutput<v.ObjectSchema<typeof settingKeys, undefined>>;
