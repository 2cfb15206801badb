#!/bin/bash
# A stand-in for Homebrew 6's brew, which keeps a prefix as the real one does. homebrew.ts writes
# its catalogue: $BOX/catalogue/KIND/TAP/NAME sets the variables that `load` clears.
echo "brew $*" >>"$BOX/calls"
PATH=/usr/bin:/bin
shopt -s nullglob
prefix=${0%/bin/brew}
linked=$prefix/var/homebrew/linked
verb=$1 kind=formula adopt='' everything='' full='' custom='' names=() status=0
shift

die() { echo "Error: $*" >&2 && exit 1; }
failed() { echo "Error: $*" >&2 && status=1; }
warn() { echo "Warning: $*" >&2; }

for word; do
  case $word in
    --cask) kind=cask ;;
    --adopt) adopt=1 ;;
    --installed) everything=1 ;;
    --full-name) full=1 ;;
    --custom-remote) custom=1 ;;
    --installed-on-request | --formula | --json=v2 | --quiet | -1) ;;
    -*) die "invalid option: $word" ;;
    *) names+=("$word") ;;
  esac
done
room=$prefix/Cellar core=homebrew/core
if [ $kind = cask ]; then room=$prefix/Caskroom core=homebrew/cask; fi

# Only this is answered before Ruby starts, and it is no more than the folder's names.
if [ "$verb" = list ] && [ ${#names[@]} = 0 ] && [ -z "$full" ]; then
  [ ! -d "$room" ] || ls -1 "$room"
  exit
fi
[ ! -e "$BOX/brew-sees-root" ] || die "Running Homebrew as root is not supported."

# shellcheck disable=SC1090
load() {
  aliases='' oldnames='' keg_only='' condition='' program='' moved='' broken='' new='' newer='' pinned=''
  name=${1##*/} tap=${1%/*}
  tap=${tap#"$BOX/catalogue/$kind/"}
  . "$1"
}

# Loads what a name means: its own entry, else an alias's or a former name's.
resolve() {
  local given wanted=$core file
  given=$(tr '[:upper:]' '[:lower:]' <<<"$1")
  if [[ $given == */*/* ]]; then wanted=${given%/*} wanted=${wanted/\/homebrew-//}; fi
  [ "$wanted" = $core ] || [ -d "$prefix/Library/Taps/$wanted" ] || return 1
  for file in "$BOX/catalogue/$kind/$wanted/"{"${given##*/}",*}; do
    [ -f "$file" ] || continue
    load "$file"
    [[ " $name $aliases $oldnames " == *" ${given##*/} "* ]] || continue
    [ -z "$new" ] || [ -e "$BOX/updated" ] || return 1
    [ -z "$moved" ] || load "$BOX/catalogue/$kind/$moved/$name"
    return 0
  done
  return 1
}

# Sets $own to the loaded package's folder, which has a former name until it is migrated.
find_installed() {
  for own in $name $oldnames; do
    if [ -d "$room/$own/1.0" ] && { [ $kind = formula ] || [ -d "$room/$own/.metadata/1.0" ]; }; then
      return 0
    fi
  done
  own=$name
  return 1
}

installed_tap() { sed 's/.*"tap": "\([^"]*\)".*/\1/' "$room/$own/1.0/INSTALL_RECEIPT.json"; }

link_keg() {
  local target=$prefix/bin/${program:-$name} other
  # Versions of one formula take each other's place.
  for other in "$linked/${name%@*}" "$linked/${name%@*}"@*; do
    if [ -L "$other" ]; then rm -f "$other" "$target"; fi
  done
  if [ -e "$target" ]; then
    echo "Could not symlink bin/${target##*/}: $target is there already."
    return 1
  fi
  ln -s "../Cellar/$own/1.0/bin/${target##*/}" "$target"
  ln -s "../../../Cellar/$own/1.0" "$linked/$own"
}

install_formula() {
  local keg=$room/$name/1.0 each
  if find_installed; then
    [ "$(installed_tap)" = "$tap" ] ||
      die "$name came from $(installed_tap), and different taps cannot share a name."
    warn "$name 1.0 is installed already; \`brew link $name\` links it if need be."
    return
  fi
  [ -z "$broken" ] || { failed "$name: the download failed" && return; }
  mkdir -p "$keg"/{bin,.brew} "$linked" "$prefix/opt"
  printf '#!/bin/sh\necho %s\n' "$name" >"$keg/bin/${program:-$name}"
  chmod +x "$keg/bin/${program:-$name}"
  echo "{\"source\": {\"tap\": \"$tap\"}}" >"$keg/INSTALL_RECEIPT.json"
  if [ -n "$condition" ]; then
    printf '  %s do\n    keg_only %s\n  end\n' "$condition" "$keg_only"
  elif [ -n "$keg_only" ]; then
    echo "  keg_only $keg_only"
  fi >"$keg/.brew/$name.rb"
  # Aliases get a link here, even when the rest cannot be linked. Former names get none.
  for each in $name $aliases; do ln -sfn "../Cellar/$name/1.0" "$prefix/opt/$each"; done
  if [ -d "$prefix/Caskroom/$name/.metadata/1.0" ]; then return; fi
  if [ "$keg_only" = :versioned_formula ]; then
    # The only version of its formula is linked all the same.
    for each in "$room/${name%@*}" "$room/${name%@*}"@*; do
      if [ -d "$each" ] && [ "$each" != "$room/$name" ]; then return; fi
    done
  elif is_keg_only; then
    return
  fi
  link_keg || failed "The \`brew link\` step failed"
}

is_keg_only() {
  if [[ $PRETEND_PLATFORM != macos-* && "$keg_only $condition" == *_macos* ]]; then return 1; fi
  [ -n "$keg_only" ]
}

install_cask() {
  local app=$BOX/Applications/$name.app
  if find_installed; then warn "$name is installed already" && return; fi
  [ -z "$broken" ] || { failed "$name: the download failed" && return; }
  [ ! -e "$app" ] || [ -n "$adopt" ] || { failed "$name: there is an app at $app" && return; }
  mkdir -p "$app" "$room/$name"/{1.0,.metadata/1.0/20260101/Casks}
  echo '{}' >"$room/$name/.metadata/1.0/20260101/Casks/$name.json"
}

strings() {
  local each list=''
  for each in $1; do list=$list${list:+,}\"$each\"; done
  echo "[$list]"
}

describe() {
  local version=null kegs='[]' link=null only=false full=$tap/$name
  if find_installed; then
    version=\"$(cat "$room/$own/1.0/upgraded" 2>/dev/null || echo 1.0)\"
    kegs="[{\"version\": $version}]"
  fi
  if [ -d "$linked/$own" ]; then link=$version; fi
  if is_keg_only; then only=true; fi
  full=${full#"$core"/}
  if [ $kind = cask ]; then
    echo "{\"token\": \"$name\", \"full_token\": \"$full\", \"old_tokens\": $(strings "$oldnames"),"
    echo "\"tap\": \"$tap\", \"installed\": $version}"
  else
    echo "{\"name\": \"$name\", \"full_name\": \"$full\", \"oldnames\": $(strings "$oldnames"),"
    echo "\"aliases\": $(strings "$aliases"), \"tap\": \"$tap\", \"keg_only\": $only,"
    echo "\"installed\": $kegs, \"linked_keg\": $link, \"pinned\": ${pinned:-false}}"
  fi
}

# A tap is a clone. $BOX/taps/USER/REPO stands for its repository on GitHub.
add_tap() {
  local folder=$taps/$1 github=https://github.com/${1/\//\/homebrew-}
  [[ $1 != homebrew/core && $1 != homebrew/cask ]] || die "Tapping $1 needs --force."
  if [ ! -d "$folder" ]; then
    git clone -q "${2:-$BOX/taps/$1}" "$folder" || die "git clone exited with 128."
    git -C "$folder" remote add local "${2:-$BOX/taps/$1}"
    git -C "$folder" remote set-url origin "${2:-$github}"
  elif [ -n "$2" ] && [ "$2" != "$(git -C "$folder" config remote.origin.url)" ]; then
    [ -n "$custom" ] || die "Tap $1 remote mismatch."
    git -C "$folder" remote set-url origin "$2"
  fi
}

taps=$prefix/Library/Taps
case $verb in
  --repository) echo "$taps/${names[0]}" && exit ;;
  tap)
    given=$(tr '[:upper:]' '[:lower:]' <<<"${names[0]}")
    if [ -n "$given" ]; then add_tap "${given/\/homebrew-//}" "${names[1]}" && exit; fi
    for folder in "$taps"/*/*; do echo "${folder#"$taps"/}"; done
    exit
    ;;
esac

# One unknown name stops a command before it does anything.
for given in "${names[@]}"; do
  if [ "$verb" = install ] && [[ $given == */*/* ]]; then
    tap=$(tr '[:upper:]' '[:lower:]' <<<"${given%/*}")
    mkdir -p "$prefix/Library/Taps/${tap/\/homebrew-//}"
  fi
  resolve "$given" || die "No available $kind with the name \"$given\"."
done

case $verb in
  update)
    touch "$BOX/updated"
    for folder in "$taps"/*/*/.git; do git -C "${folder%/.git}" pull -q local HEAD || status=1; done
    ;;
  list)
    for folder in "$room"/*; do
      own=${folder##*/} tap=$core
      [ ! -e "$folder/1.0/as-dependency" ] || continue
      if [ $kind = formula ]; then tap=$(installed_tap); fi
      if [ "$tap" = $core ]; then echo "$own"; else echo "$tap/$own"; fi
    done
    ;;
  install)
    [ "$HOMEBREW_NO_AUTO_UPDATE$HOMEBREW_NO_INSTALL_UPGRADE$HOMEBREW_NO_ASK" = 111 ] ||
      die "this would update, upgrade or ask"
    for given in "${names[@]}"; do
      resolve "$given"
      if [ $kind = cask ]; then install_cask; else install_formula; fi
    done
    ;;
  upgrade)
    [ ${#names[@]} != 0 ] || die "this would upgrade everything"
    for given in "${names[@]}"; do
      resolve "$given"
      if ! find_installed || [ -n "$pinned$broken" ]; then
        failed "$name cannot be upgraded"
      elif [ -n "$newer" ] && [ -e "$BOX/updated" ]; then
        echo "$newer" >"$room/$own/1.0/upgraded"
      fi
    done
    ;;
  link | unlink)
    for given in "${names[@]}"; do
      resolve "$given"
      find_installed || die "No such keg: $room/$name"
      if [ "$verb" = unlink ]; then
        rm -f "$linked/$own" "$prefix/bin/${program:-$name}"
      elif is_keg_only && [ "$keg_only" != :versioned_formula ]; then
        warn "$name is keg-only"
      elif [ ! -d "$linked/$own" ]; then
        link_keg || exit 1
      fi
    done
    ;;
  info)
    if [ -n "$everything" ]; then
      for folder in "$room"/*; do
        own=${folder##*/}
        if [ -d "$folder/.metadata/1.0" ]; then names+=("$own"); fi
        if [ $kind = formula ] && [ -d "$folder/1.0" ]; then names+=("$(installed_tap)/$own"); fi
      done
    fi
    list=''
    # What it cannot load is left out.
    for given in "${names[@]}"; do resolve "$given" && list=$list${list:+,}$(describe); done
    if [ $kind = cask ]; then
      echo "{\"formulae\": [], \"casks\": [$list]}"
    else
      echo "{\"formulae\": [$list], \"casks\": []}"
    fi
    ;;
  *) die "Unknown command: $verb" ;;
esac
exit $status
