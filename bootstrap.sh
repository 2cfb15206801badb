#!/usr/bin/env bash
# Installs dotfiles, then runs it:
#   curl -fsSL RELEASE_URL/bootstrap.sh | bash -s -- --repo GIT_URL -e NAME
# --repo (or DOTFILES_REPO) is cloned to ~/.dotfiles; all other arguments go to dotfiles.
# DOTFILES_RELEASE_URL names another release, and DOTFILES_PREFIX another place than ~/.local.
{ # Nothing runs until the closing brace has arrived.
set -eu

die() {
  printf 'bootstrap.sh: %s\n' "$@" >&2
  exit 1
}
has() { command -v "$1" >/dev/null 2>&1; }

fetch() {
  if has curl; then
    curl -fsSL --retry 3 --connect-timeout 30 -o "$2" "$DOTFILES_RELEASE_URL/$1"
  elif has wget; then
    wget -q -T 30 -O "$2" "$DOTFILES_RELEASE_URL/$1"
  else
    die "neither curl nor wget is installed. Install one, then run this again."
  fi || die "cannot download $DOTFILES_RELEASE_URL/$1. Check the address and the network."
}

checksum() {
  if has sha256sum; then sha256sum; elif has shasum; then shasum -a 256; else
    die "neither sha256sum nor shasum is installed, so the download cannot be verified."
  fi <"$1" | cut -d ' ' -f 1
}

choose_asset() {
  local os='' arch=''
  case $(uname -s) in Linux) os=linux ;; Darwin) os=macos ;; esac
  case $(uname -m) in x86_64 | amd64) arch=amd64 ;; aarch64 | arm64) arch=arm64 ;; esac
  if [ "$os" = linux ] && ldd --version 2>&1 | grep -qi musl; then os=''; fi
  if [ -n "$os" ] && [ -n "$arch" ]; then
    asset=dotfiles-$os-$arch.tar.gz
  elif has deno; then
    asset=dotfiles.js
  else
    die "there is no executable for this system ($(uname -sm), or its musl C library)." \
      "Install Deno 2.9 or later (on Alpine: apk add deno), then run this again."
  fi
}

install_release() {
  local store=$prefix/share/dotfiles/releases sum release
  mkdir -p "$store" "$prefix/bin"
  # Beside its final place, so that a rename installs it and a noexec /tmp does not matter.
  work=$(mktemp -d "$store/.new.XXXXXX")
  trap 'rm -rf "$work"' EXIT
  fetch SHA256SUMS "$work/sums"
  sum=$(sed -n "s/^\([0-9a-f]\{64\}\) [ *]$asset\$/\1/p" "$work/sums")
  [ -n "$sum" ] || die "the release at $DOTFILES_RELEASE_URL has no $asset."
  release=$store/$sum

  if [ ! -x "$release/dotfiles" ]; then
    fetch "$asset" "$work/$asset"
    [ "$(checksum "$work/$asset")" = "$sum" ] ||
      die "the checksum of $asset does not match SHA256SUMS. Nothing was installed."
    mkdir -m 755 "$work/release"
    if [ "$asset" = dotfiles.js ]; then
      mv "$work/$asset" "$work/release/"
      printf '#!/usr/bin/env bash\nDENO_NO_UPDATE_CHECK=1 exec %q run -A --no-config %q "$@"\n' \
        "$(command -v deno)" "$release/$asset" >"$work/release/dotfiles"
      chmod 755 "$work/release/dotfiles"
    else
      tar -xzof "$work/$asset" -C "$work/release"
    fi
    rm -rf "$release"
    mv "$work/release" "$release"
    echo "Installed dotfiles in $prefix/bin" >&2
    [[ :$PATH: == *:"$prefix/bin":* ]] || echo "That folder is not on this shell's PATH yet." >&2
  fi

  if [ "$(readlink "$program" || true)" != "$release/dotfiles" ]; then
    "$release/dotfiles" --version >/dev/null || die "the release does not start on this system."
    case $(readlink "$program" || true) in
      "$store"/*) ;;
      *) if [ -e "$program" ] || [ -L "$program" ]; then
        mv "$program" "$program.before-$$"
        echo "Kept what was at $program as $program.before-$$" >&2
      fi ;;
    esac
    ln -s "$release/dotfiles" "$work/link"
    mv -f "$work/link" "$program"
    find "$store" -mindepth 1 -maxdepth 1 ! -name "$sum" ! -name '.*' -exec rm -rf {} +
  fi
  rm -rf "$work"
}

main() {
  local repo=${DOTFILES_REPO:-} dir=${DOTFILES_DIR:-} init=() rest=() own_home
  while [ $# -gt 0 ]; do
    case $1 in
      --repo=* | --ref=* | --dir=* | --user=* | --home=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
    esac
    case $1 in
      --repo | --ref | --dir | --user | --home)
        [ $# -gt 1 ] || die "$1 needs a value."
        case $1 in
          --repo) repo=$2 ;;
          --dir) dir=$2 ;;
          --ref) init+=("$1" "$2") ;;
          *) init+=("$1" "$2") && rest+=("$1" "$2") ;;
        esac
        shift
        ;;
      *) rest+=("$1") ;;
    esac
    shift
  done

  DOTFILES_RELEASE_URL=${DOTFILES_RELEASE_URL:-'@RELEASE_URL@'}
  export DOTFILES_RELEASE_URL=${DOTFILES_RELEASE_URL%/}
  [[ $DOTFILES_RELEASE_URL == *://* ]] || die "set DOTFILES_RELEASE_URL to where the release is served."

  # cloud-init sets no HOME, and under sudo it may be the caller's, where root must not write.
  own_home=$(unset HOME && echo ~)
  export HOME=${HOME:-$own_home}
  if [ "$(id -u)" != 0 ] || [ -O "$HOME" ] || [ ! -e "$HOME" ]; then own_home=$HOME; fi
  prefix=${DOTFILES_PREFIX:-$own_home/.local}
  program=$prefix/bin/dotfiles
  choose_asset
  install_release </dev/null

  # Standard input is this script, so the program gets the terminal, or nothing.
  if [ -t 2 ] && (: </dev/tty) 2>/dev/null; then exec </dev/tty; else exec </dev/null; fi
  if [ -n "$repo" ]; then
    # shellcheck disable=SC2088 # dotfiles expands it, for the user whom it works for
    dir=${dir:-'~/.dotfiles'}
    "$program" init --dir "$dir" ${init[@]+"${init[@]}"} -- "$repo" >&2
  fi
  if [ -n "$dir" ]; then rest=(--dir "$dir" ${rest[@]+"${rest[@]}"}); fi
  exec "$program" ${rest[@]+"${rest[@]}"}
}

main "$@"
}
