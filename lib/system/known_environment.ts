/**
 * What git exports to a hook. It ties every git that inherits it to that one checkout, be it ours,
 * a script's or a package manager's.
 */
export const OF_A_CHECKOUT =
  /^GIT_(DIR|COMMON_DIR|(IMPLICIT_)?WORK_TREE|INDEX_(FILE|VERSION)|PREFIX|INTERNAL_SUPER_PREFIX|NAMESPACE|(ALTERNATE_)?OBJECT_DIRECTOR(Y|IES)|QUARANTINE_PATH|(GRAFT|SHALLOW)_FILE|NO_REPLACE_OBJECTS|REPLACE_REF_BASE|CONFIG|REFLOG_ACTION)$/;

const SHAPES_OUTPUT =
  /^(LANGUAGE|LC_\w+|(FORCE_|CLI|HOMEBREW_|CARGO_TERM_|MISE_|PY_|PIP_|UV_)COLORS?(_FORCE)?|npm_config_colou?r|GIT_(TRACE\w*|\w+_PATHSPECS|EXTERNAL_DIFF|DIFF_OPTS))$/i;

export const NOT_FOR_QUERIES = new RegExp(`${OF_A_CHECKOUT.source}|${SHAPES_OUTPUT.source}`, "i");

export const PLAIN_OUTPUT = { LC_ALL: "C", NO_COLOR: "1", CARGO_TERM_COLOR: "never" };
