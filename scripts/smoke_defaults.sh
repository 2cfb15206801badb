#!/usr/bin/env bash
# Tries macOS's real `defaults` on a scratch domain: apply, converge and undo, also under --user.
#   scripts/smoke_defaults.sh PROGRAM [ARGUMENT...]
# Run it as a user whose sudo asks for no password.
set -euo pipefail

# expect WHAT GOT WANTED
expect() {
  if [ "$2" != "$3" ]; then
    echo "smoke_defaults.sh: $1: got \"$2\", not \"$3\"." >&2
    exit 1
  fi
  echo "ok: $1"
}

clean_up() {
  defaults delete "$domain" 2>/dev/null || true
  defaults -currentHost delete "$domain" 2>/dev/null || true
  # Run from source, root leaves its cache there.
  sudo -n rm -rf "$work"
}

# try WHO COMMAND...
try() {
  local who=$1 before
  shift
  before=$(defaults export "$domain" -)
  "$@" --dir "$work/repo"
  expect "$who: an integer" "$(defaults read-type "$domain" size)" "Type is integer"
  expect "$who: a real" "$(defaults read "$domain" speed)" 0.5
  expect "$who: a secret, through import" "$(defaults read "$domain" token)" "not-on-a-command-line"
  expect "$who: a key beside ours" "$(defaults read "$domain" other)" kept
  expect "$who: a merged dictionary" "$(defaults read "$domain" view | grep -cE 'blob|icons')" 2
  expect "$who: a deleted key" "$(defaults read "$domain" old 2>/dev/null || echo gone)" gone
  expect "$who: this host's key" "$(defaults -currentHost read "$domain" here)" 1
  "$@" --dir "$work/repo" status --exit-code
  "$@" --dir "$work/repo" undo
  expect "$who: the domain after undo" "$(defaults export "$domain" -)" "$before"
}

domain=invalid.dotfiles.smoke-$$
work=$(cd "$(mktemp -d)" && pwd -P)
trap clean_up EXIT
mkdir "$work/repo" "$work/home"
cat >"$work/repo/manifest.yaml" <<END
variables:
  token: { value: not-on-a-command-line, secret: true }
environments:
  main:
    defaults:
      $domain: { size: 48, speed: 0.5, old: null, token: \$token, view: { icons: [a, true] } }
      -currentHost $domain: { here: true }
END
defaults write "$domain" other kept
defaults write "$domain" size -string small
defaults write "$domain" old -date "2020-01-02 03:04:05 +0000"
defaults write "$domain" view -dict blob -data 000102

try "the user" env XDG_STATE_HOME="$work/state" "$@"
# A HOME that sudo kept counts as --user, and leaves the real home alone.
try "root for the user" sudo -n env HOME="$work/home" "$@"
