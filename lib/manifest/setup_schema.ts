import type * as v from "valibot";
import { isMapping } from "./plain_data.ts";
import { packagesSchema } from "./schema.ts";
import { either, key, list, matching, namedBy, section, text } from "./shapes.ts";

const repo = section({ url: text, ref: key(text, "A branch, tag or commit.") });

export const setupSchema = section({
  depends: key(list(text), "Configs to apply first."),
  packages: key(packagesSchema, "Packages that this config needs."),
  target: key(text, "The folder that the files go into. The default is ~."),
  links: key(namedBy(text), "Files or folders of this config that go somewhere else."),
  copy: key(list(text), "Patterns of files to copy instead of link."),
  template: key(list(text), "Patterns of files to render, whatever their ending."),
  verbatim: key(list(text), "Patterns of files to link as they are, whatever their ending."),
  ignore: key(list(text), "Patterns of files to leave out."),
  permissions: key(
    namedBy(matching(/^(0o?)?[0-7]{3}$/, 'a mode such as "0600"')),
    "Modes by pattern. Such files are copied.",
  ),
  repos: key(namedBy(either(isMapping, repo, text)), "Git repositories to clone, by folder."),
  install: key(text, "A post-install hook."),
  uninstall: key(text, "A script that `dotfiles uninstall` runs."),
});

export type SetupData = v.InferOutput<typeof setupSchema>;
