// The keys of a config that are carried over or change nothing. Any other is listed.

const TRANSFORMATIONS = ["trans", "trans_read", "trans_write", "trans_install", "trans_update"];
export const SECTIONS = [
  ...["config", "dotfiles", "profiles", "actions", "variables", "dynvariables", "uservariables"],
  ...TRANSFORMATIONS,
];
export const PROFILE_KEYS = [
  "dotfiles",
  "include",
  "variables",
  "dynvariables",
  "actions",
  "import",
  "description",
  "group",
];
export const SETTINGS = [
  ...["dotpath", "default_actions", "ignoreempty", "instignore", "func_file", "filter_file"],
  ...["import_actions", "import_configs", "import_variables"],
  ...["link_dotfile_default", "template_dotfile_default"],
  // These do not change what is installed.
  ...["backup", "banner", "create", "keepdot", "longkey", "showdiff", "minversion", "workdir"],
  ...["link_on_import", "link_by_default", "chmod_on_import", "force_chmod", "diff_command"],
  ...["upignore", "cmpignore", "impignore", "ignore_missing_in_dotdrop", "check_version"],
  ...["clear_workdir", "compare_workdir", "key_prefix", "key_separator"],
];
