#!/usr/bin/env bash
# Installs a built release, and tries what works differently once the program is compiled.
#   scripts/smoke.sh DIST [VERSION]
# Run it as a user whose sudo asks for no password. It needs curl and python3.
set -euo pipefail

fail() {
  echo "smoke.sh: $*" >&2
  exit 1
}

# expect WHAT GOT WANTED
expect() {
  [ "$2" = "$3" ] || fail "$1: got \"$2\", not \"$3\"."
  echo "ok: $1"
}

# Serves $work/www on a free loopback port, and sets $url.
serve() {
  mkfifo "$work/port"
  # HTTPServer would look the host's name up, which can take long on macOS.
  (cd "$work/www" && exec python3 -c '
import http.server, socketserver
server = socketserver.TCPServer(("127.0.0.1", 0), http.server.SimpleHTTPRequestHandler)
print(server.server_address[1], flush=True)
server.serve_forever()') >"$work/port" 2>"$work/server.log" &
  server=$!
  read -r port <"$work/port" || fail "the server did not start: $(cat "$work/server.log")"
  url=http://127.0.0.1:$port
}

write_repository() {
  mkdir -p "$work/repo/config/shared/app" "$work/tool"
  printf '#!/bin/sh\necho greetings\n' >"$work/tool/greet"
  chmod +x "$work/tool/greet"
  COPYFILE_DISABLE=1 tar -czf "$work/www/greet-1.0.tar.gz" -C "$work/tool" greet
  echo 'export const shout = (text) => text.toUpperCase();' >"$work/repo/shout.js"
  echo 'export const twice = (text: string): string => text + text;' >"$work/repo/twice.ts"
  echo '{{@@ "ho" | shout | twice @@}}' >"$work/repo/config/shared/app/rc.tmpl"
  cat >"$work/repo/manifest.yaml" <<EOF
templates:
  filters: [shout.js, twice.ts]
binaries:
  greet: { source: "$url/greet-{{version}}.tar.gz", version: "1.0" }
environments:
  main:
    configs: [app]
    packages: { binary: [greet] }
  system:
    runcmd:
      - { run: id -u > "$work/as-user" }
      - { run: id -u > "$work/as-root", sudo: true }
EOF
}

expect_home() {
  expect "template helpers in $1" "$(cat "$work/$1/rc")" HOHO
  expect "a binary in $1" "$("$work/$1/.local/bin/greet")" greetings
}

clean_up() {
  if [ -n "$server" ]; then { kill "$server" && wait "$server"; } 2>/dev/null || true; fi
  rm -rf "$work"
}

[ -f "${1:-}/bootstrap.sh" ] || fail "name a built release: scripts/smoke.sh DIST [VERSION]"
[ "$(id -u)" != 0 ] || fail "run this as a user who has sudo, as --user needs one."
dist=$(cd "$1" && pwd)
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(cd "$(mktemp -d)" && pwd -P)
server=''
trap clean_up EXIT
mkdir "$work"/{www,tmp,home,demo,for-user,kept-by-sudo}
ln -s "$dist" "$work/www/release"
serve
write_repository

unset XDG_CACHE_HOME XDG_CONFIG_HOME XDG_DATA_HOME XDG_STATE_HOME
real_home=$HOME
export HOME=$work/home TMPDIR=$work/tmp no_proxy=127.0.0.1
# A program that read this would not start.
echo '{ broken' >"$TMPDIR/package.json"
program=$work/prefix/bin/dotfiles

answer=$(DOTFILES_RELEASE_URL=$url/release DOTFILES_PREFIX=$work/prefix \
  "$BASH" -s -- --version <"$dist/bootstrap.sh")
expect "the version" "$answer" "dotfiles ${2:-${answer#dotfiles }}"

"$program" --dir "$checkout" --home "$work/demo" -e demo
"$program" --dir "$checkout" --home "$work/demo" -e demo status --exit-code

"$program" --dir "$work/repo" -e main
"$program" --dir "$work/repo" -e main status --exit-code
expect_home home

sudo -n -H env TMPDIR="$TMPDIR" no_proxy="$no_proxy" \
  "$program" --user "$(id -un)" --home "$work/for-user" --dir "$work/repo" -e main
expect_home for-user
expect "files of another owner after --user" "$(find "$work/for-user" ! -user "$(id -un)")" ""

# --home skips what needs root. A HOME that sudo kept counts as --user, and skips nothing.
sudo -n env TMPDIR="$TMPDIR" HOME="$work/kept-by-sudo" "$program" --dir "$work/repo" -e system
expect "a step as the user, and one as root" "$(cat "$work/as-user") $(cat "$work/as-root")" "$(id -u) 0"

expect "the temporary folder" "$(ls -A "$TMPDIR")" package.json

if [ "$(uname)" = Darwin ]; then HOME=$real_home "$BASH" "$checkout/scripts/smoke_defaults.sh" "$program"; fi
