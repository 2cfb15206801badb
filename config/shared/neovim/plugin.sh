# shellcheck shell=bash

if command -v nvim >/dev/null 2>&1; then export EDITOR=nvim; fi
