# One folder holds all about a tool: what it needs, what it clones, and its scripts.
depends: [tmux]
packages: [git]
target: ~/.config/tmux
repos:
  ~/.tmux/plugins/tmux-resurrect:
    url: https://github.com/tmux-plugins/tmux-resurrect
    ref: v4.0.0
install: tmux source-file "$DOTFILES_CONFIG_DIR/plugins.conf" 2>/dev/null || true
uninstall: tmux unbind-key C-s \; unbind-key C-r 2>/dev/null || true
