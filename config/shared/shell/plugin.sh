# shellcheck shell=bash
# Sourced by bash and zsh. Any config can have a plugin.sh of its own.

alias ll='ls -lah'

# Debian installs fd under another name.
if command -v fdfind >/dev/null 2>&1; then alias fd=fdfind; fi
