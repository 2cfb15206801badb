# shellcheck shell=bash disable=SC1090,SC1091

dotfiles_profile=${XDG_STATE_HOME:-$HOME/.local/state}/dotfiles/shell/profile.bash
if [ -r "$dotfiles_profile" ]; then . "$dotfiles_profile"; fi
unset dotfiles_profile

# With this file present bash skips ~/.profile, which on most systems also loads ~/.bashrc.
if [ -r ~/.profile ]; then . ~/.profile; fi
if ! grep -qs bashrc ~/.profile; then . ~/.bashrc; fi
