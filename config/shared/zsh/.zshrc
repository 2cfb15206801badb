HISTFILE=~/.zsh_history
HISTSIZE=1000000
SAVEHIST=1000000
setopt share_history hist_ignore_space interactive_comments
bindkey -e
autoload -Uz compinit && compinit -i
PROMPT='%F{green}%n@%m%f %F{blue}%~%f %(?..%F{red})%#%f '

# PATH and every config's plugin. `dotfiles` keeps this file up to date.
dotfiles_init=${XDG_STATE_HOME:-$HOME/.local/state}/dotfiles/shell/init.zsh
if [[ -r $dotfiles_init ]]; then source $dotfiles_init; fi
unset dotfiles_init

if [[ -r ~/.zshrc.local ]]; then source ~/.zshrc.local; fi
