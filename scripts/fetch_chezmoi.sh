#!/usr/bin/env bash
# Puts chezmoi into the given folder, for the tests and the benchmark. Debian has it only in sid.
set -euo pipefail
into=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir -p lists/partial cache/archives/partial
# shellcheck disable=SC2016 # apt fills it in
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror sid main" >sources.list
own=(-qq -o Dir::Etc::sourcelist="$work/sources.list" -o Dir::Etc::sourceparts=- -o Dir::Cache="$work/cache"
  -o Dir::State::lists="$work/lists" -o APT::Sandbox::User="$(id -un)")
apt-get "${own[@]}" update
apt-get "${own[@]}" download chezmoi
dpkg-deb -x chezmoi_*.deb unpacked
mv unpacked/usr/bin/chezmoi "$into/"
