#!/bin/sh
# Starts the portable build: the Deno and the script that lie beside this file.
self=$0
while [ -L "$self" ]; do
  to=$(readlink "$self")
  case $to in /*) self=$to ;; *) self=$(dirname "$self")/$to ;; esac
done
case $self in */*) here=${self%/*} ;; *) here=. ;; esac

if [ ! -s "$here/deno" ] || [ ! -s "$here/dotfiles.js" ]; then
  printf 'error: The files of dotfiles in %s are damaged\n  Install it again.\n' "$here" >&2
  exit 1
fi

# shellcheck disable=SC3065,SC3067 # dash, ash and bash all have -O and -k
is_private() { [ -O "$1" ] && [ ! -k "$1" ]; }

# Deno runs code from its cache. Under sudo that may be in someone else's home, and for a service
# in a shared folder such as /tmp.
if ! { is_private "${HOME:-}" && is_private "${XDG_CACHE_HOME:-$HOME}"; } && [ "$(id -u)" = 0 ]; then
  export DENO_DIR=/var/cache/dotfiles
fi
DENO_NO_UPDATE_CHECK=1 exec "$here/deno" run -A --no-config --no-lock "$here/dotfiles.js" "$@"
