target: ~/.config/nvim
