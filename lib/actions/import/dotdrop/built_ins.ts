/** It fails where os-release lacks the key. */
const fromRelease = (key: string) => `(. /etc/os-release; echo "$${key}") 2>/dev/null | grep .`;

/** The variables that dotdrop adds to a config's, each with a command that gives the same value. */
export const BUILT_INS = new Map([
  // Our own `os` calls a Mac macos, and dotdrop's darwin.
  ["os", "uname -s | tr A-Z a-z"],
  ["release", "uname -r | tr A-Z a-z"],
  [
    "distro_id",
    `{ ${
      fromRelease("ID")
    } || uname -s; } | tr A-Z a-z | sed 's/^ol$/oracle/; s/^opensuse-leap$/opensuse/'`,
  ],
  ["distro_like", `${fromRelease("ID_LIKE")} | tr A-Z a-z`],
  [
    "distro_version",
    `{ ${
      fromRelease("VERSION_ID")
    } || lsb_release -sr || [ -e /etc/os-release ] || uname -r; } 2>/dev/null | tr A-Z a-z`,
  ],
]);
