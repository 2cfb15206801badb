# shellcheck shell=bash disable=SC1090,SC1091

# PATH and every config's plugin. `dotfiles` keeps this file up to date.
dotfiles_init=${XDG_STATE_HOME:-$HOME/.local/state}/dotfiles/shell/init.bash
if [ -r "$dotfiles_init" ]; then . "$dotfiles_init"; fi
unset dotfiles_init

[[ $- == *i* ]] || return 0

HISTCONTROL=ignoreboth
# Unlimited, so that a history from before this file is never cut.
HISTSIZE=
HISTFILESIZE=
shopt -s histappend checkwinsize
PS1='\[\e[32m\]\u@\h\[\e[0m\] \[\e[34m\]\w\[\e[0m\] \$ '

if [ -r ~/.bashrc.local ]; then . ~/.bashrc.local; fi
