#!/bin/sh
# Starts the portable build: the Deno and the script that lie beside this file.
self=$0
while [ -L "$self" ]; do
  to=$(readlink "$self")
  case $to in /*) self=$to ;; *) self=$(dirname "$self")/$to ;; esac
done
case $self in */*) here=${self%/*} ;; *) here=. ;; esac

# Deno caches in the home, which under sudo may be someone else's.
# shellcheck disable=SC3067 # dash, ash and bash all have -O
if [ ! -O "${HOME:-/nonexistent}" ] && [ "$(id -u)" = 0 ]; then export DENO_DIR=/var/cache/dotfiles; fi
DENO_NO_UPDATE_CHECK=1 exec "$here/deno" run -A --no-config --no-lock "$here/dotfiles.js" "$@"
