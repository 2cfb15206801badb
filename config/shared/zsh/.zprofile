dotfiles_profile=${XDG_STATE_HOME:-$HOME/.local/state}/dotfiles/shell/profile.zsh
if [[ -r $dotfiles_profile ]]; then source $dotfiles_profile; fi
unset dotfiles_profile
