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

exists() { [ -e "$1" ] || [ -L "$1" ]; }

# Prints the given path if nothing is there, else the first free one of PATH-2, PATH-3 and so on.
free_path() {
  local path=$1 count=1
  while exists "$path"; do
    count=$((count + 1))
    path=$1-$count
  done
  printf '%s\n' "$path"
}

# Each folder that we make holds a record of its files, and nothing else is ever removed.
# lib/system/folder_record.ts has the format, and writes it too.
RECORD=.dotfiles-record

has_record() {
  local first
  [ ! -L "$1" ] && [ -f "$1/$RECORD" ] && read -r first <"$1/$RECORD" &&
    [ "$first" = "folder ${1##*/}" ]
}

# Announces files before they are written, so that a killed run's are known too.
begin_record() {
  printf 'folder %s\npid %s\n' "${1##*/}" $$ >"$1/$RECORD"
  printf 'unfinished %s\n' "${@:2}" >>"$1/$RECORD"
}

seal_record() {
  local file
  echo "folder ${1##*/}" >"$1/$RECORD.new"
  for file in "$1"/*; do
    if [ -f "$file" ]; then echo "$(checksum "$file") ${file##*/}" >>"$1/$RECORD.new"; fi
  done
  mv -f "$1/$RECORD.new" "$1/$RECORD"
}

is_in_use() {
  local pid
  pid=$(sed -n 's/^pid //p' "$1/$RECORD")
  [ -n "$pid" ] && [ "$pid" != $$ ] && kill -0 "$pid" 2>/dev/null
}

is_as_recorded() {
  if [ "$2" = unfinished ]; then
    [ -f "$1" ] || [ -L "$1" ]
  else
    [ -f "$1" ] && [ ! -L "$1" ] && [ "$(checksum "$1")" = "$2" ]
  fi
}

# Removes the recorded files that are unchanged, and then the folder if that empties it.
remove_recorded() {
  local folder=$1 proof name inner edited=''
  if ! has_record "$folder" || is_in_use "$folder"; then return 0; fi
  while read -r proof name; do
    case $proof in folder | pid) continue ;; esac
    case $name in '' | . | .. | */*) continue ;; esac
    inner=$folder/$name
    if is_as_recorded "$inner" "$proof"; then
      rm -f "$inner"
    elif has_record "$inner"; then
      remove_recorded "$inner"
    elif exists "$inner"; then
      edited=yes
    fi
  done <"$folder/$RECORD"
  # Beside an edited file the record stays, to show that this release is no longer whole.
  [ -n "$edited" ] || rm -f "$folder/$RECORD"
  rmdir "$folder" 2>/dev/null || true
}

is_whole() {
  local proof name
  [ -x "$1/dotfiles" ] || return 1
  has_record "$1" || return 0
  while read -r proof name; do
    [ "$proof" = folder ] || is_as_recorded "$1/$name" "$proof" || return 1
  done <"$1/$RECORD"
}

# Downloads the asset whose checksum is $sum, and unpacks it as $release.
download_release() {
  local staged=$work/${release##*/}
  fetch "$asset" "$work/$asset"
  [ "$(checksum "$work/$asset")" = "$sum" ] ||
    die "the checksum of $asset does not match SHA256SUMS. Nothing was installed."
  echo "unfinished ${staged##*/}" >>"$work/$RECORD"
  mkdir -m 755 "$staged"
  begin_record "$staged" "$RECORD.new" dotfiles dotfiles.js
  if [ "$asset" = dotfiles.js ]; then
    mv "$work/$asset" "$staged/"
    printf '#!/usr/bin/env bash\nDENO_NO_UPDATE_CHECK=1 exec %q run -A --no-config %q "$@"\n' \
      "$(command -v deno)" "$release/$asset" >"$staged/dotfiles"
    chmod 755 "$staged/dotfiles"
  else
    tar -tzf "$work/$asset" | sed 's|^\./||; s/^/unfinished /' >>"$staged/$RECORD"
    tar -xzof "$work/$asset" -C "$staged" ||
      die "cannot unpack $asset in $store. Free some disk space there, then run this again."
  fi
  seal_record "$staged"
  # A run beside this one may have installed the same release by now.
  is_whole "$release" || mv "$staged" "$store/"
  echo "Installed dotfiles in $prefix/bin" >&2
  [[ :$PATH: == *:"$prefix/bin":* ]] ||
    printf "That folder is not on this shell's PATH yet. To put it there: export PATH=%q:\"\$PATH\"\n" \
      "$prefix/bin" >&2
}

# Moves aside whatever is at $program, unless it is the link to a recorded release.
keep_former_program() {
  local former folder kept=$program.before-$$
  exists "$program" || return 0
  former=$(readlink "$program" || true)
  folder=${former%/dotfiles}
  if [ "$former" = "$store/${folder##*/}/dotfiles" ]; then
    if has_record "$folder"; then return 0; fi
    # Likely an install that kept no record. Its link stays beside it, and off the PATH.
    kept=$store/link.before-$$
  fi
  kept=$(free_path "$kept")
  mv "$program" "$kept"
  echo "Kept what was at $program as $kept" >&2
}

# Clears former releases, and what killed runs left. With "tell", it names the folders that stay.
clear_store() {
  local folder
  for folder in "$store"/* "$store"/.new.*; do
    if [ "$folder" = "$release" ] || [ -L "$folder" ]; then continue; fi
    remove_recorded "$folder"
    if [ "$1" = tell ] && [ -d "$folder" ]; then
      echo "Left $folder: no record shows that what it holds is ours. Remove it if you do not need it." >&2
    fi
  done
}

install_release() {
  local store=$prefix/share/dotfiles/releases sum release='' folder
  mkdir -p "$store" "$prefix/bin"
  # Beside its final place, so that a rename installs it and a noexec /tmp does not matter.
  work=$(mktemp -d "$store/.new.XXXXXX")
  begin_record "$work" sums "$asset" link
  trap 'remove_recorded "$work"' EXIT
  fetch SHA256SUMS "$work/sums"
  sum=$(sed -n "s/^\([0-9a-f]\{64\}\) [ *]$asset\$/\1/p" "$work/sums")
  [ -n "$sum" ] || die "the release at $DOTFILES_RELEASE_URL has no $asset."

  # A release has a numbered name when its own was taken by a folder that had to stay.
  if is_whole "$store/$sum"; then release=$store/$sum; fi
  for folder in "$store/$sum"-*; do
    if has_record "$folder" && is_whole "$folder"; then release=$folder; fi
  done
  if [ -z "$release" ]; then
    release=$(free_path "$store/$sum")
    download_release
  fi

  if [ "$(readlink "$program" || true)" = "$release/dotfiles" ]; then
    clear_store quietly
  else
    "$release/dotfiles" --version >/dev/null || die "the release does not start on this system."
    ln -s "$release/dotfiles" "$work/link"
    keep_former_program
    mv -f "$work/link" "$program"
    clear_store tell
  fi
}

# Whether a plain `dotfiles` has a repository to go to. lib/engine/choose.ts looks in these places.
has_repository() {
  [ -e manifest.yaml ] || exists "$HOME/.dotfiles/manifest.yaml" ||
    grep -qs '"repository"' "${XDG_STATE_HOME:-$HOME/.local/state}/dotfiles/state.json"
}

tell_next_step() {
  local command=dotfiles
  [ "$(command -v dotfiles)" = "$program" ] || command=$(printf %q "$program")
  echo "dotfiles is ready, and has no repository yet."
  echo "  Clone yours:  $command init GIT_URL"
  echo "  Or start one: $command init"
}

main() {
  local repo=${DOTFILES_REPO:-} dir=${DOTFILES_DIR:-} init=() rest=() own_home mask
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
  # The program's link holds it, and is known again by its spelling.
  [[ $prefix == /* ]] || prefix=$PWD/$prefix
  while [[ $prefix == */ ]]; do prefix=${prefix%/}; done
  program=$prefix/bin/dotfiles
  choose_asset
  # An install outside the home is for everyone.
  mask=$(umask)
  [[ $prefix/ == "$own_home"/* ]] || umask 022
  install_release </dev/null
  umask "$mask"

  # Any argument asks for something, and a missing repository is then an error.
  if [ -z "$repo$dir" ] && [ $((${#init[@]} + ${#rest[@]})) = 0 ] && ! has_repository; then
    tell_next_step
    exit 0
  fi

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
