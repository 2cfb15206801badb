# yaml-language-server: $schema=docs/schemas/manifest.schema.json
#
# A starter to fork. `dotfiles -e NAME --dry-run` shows what an environment would do.
# What belongs to one machine goes in files that git ignores: manifest.overrides.yaml for keys,
# config/overrides/NAME/ for files, and .env for variables.
version: 1

variables:
  git_name: "" # fill these in, or pass --set git_name=… once
  git_email: ""
  accent: "#5f87af"
  # A command runs only when something uses its value. A real one would be `pass show api`.
  api_token: { command: printf demo-%s "$DOTFILES_ARCH", secret: true }

templates:
  filters: [config/filters.js]

# `dotfiles add ~/.netrc --config netrc --encrypt` stores a file as .netrc.age, encrypted to
# these public keys. The first use makes a key and prints its public half.
age:
  recipients: []

binaries:
  lazygit: { source: "github:jesseduffield/lazygit", version: latest }

environments:
  base:
    description: The config files alone
    configs: [bash, git, bin]

  demo:
    description: A tour that needs no root and no network
    extends: [base]
    configs:
      - zsh
      - tmux
      - neovim
      - { name: tour, post-link-comment: "Edit ~/.config/git/config, then try `dotfiles diff`." }
    runcmd:
      - { run: mkdir -p ~/projects, creates: ~/projects }

  linux-server:
    description: A small set of tools, and bash stays the shell
    # What, not how. If one is unmet, `dotfiles assist` asks your AI agent.
    needs: [{ name: A JSON processor, check: echo 1 | jq . }]
    extends: [base]
    os: linux
    packages:
      # Each package also links the config of its own name.
      package: [git, curl, tmux, htop, jq]

  linux-vm:
    description: A named VM to work in, with zsh, Neovim and an SSH key
    extends: [linux-server]
    requires: [TARGET_HOSTNAME]
    hostname: $TARGET_HOSTNAME
    shell: zsh
    packages:
      package: [zsh, neovim, ripgrep, { name: fd, apt: fd-find, dnf: fd-find }]
    ssh_keygen:
      - { type: ed25519, comment: $USER@$TARGET_HOSTNAME }
    runcmd:
      - { run: mkdir -p ~/projects, creates: ~/projects }

  linux-workstation:
    description: linux-vm, and more from GitHub
    extends: [linux-vm]
    packages:
      binary: [lazygit]
    configs: [tmux-plugins]

  settings-tour:
    description: Each kind of setting once, on things of its own. `dotfiles undo` gives them back
    edits:
      ~/.config/tour/settings.json: { keys: { greeting: hello, size: 14 } }
    defaults: { org.example.dotfiles-tour: { greeting: hello } }
    dconf: { /org/example/dotfiles-tour/greeting: hello }
    # These take root, so they wait for --set system=true.
    variables: { system: false }
    configs: [{ name: tour-system, when: &system { os: linux, variables: { system: true } } }]
    services: [{ name: dotfiles-tour, when: *system }]
    groups: [{ name: users, when: *system }]
    sources:
      # It names no real vendor, so no machine matches its condition.
      vendor:
        apt: { uri: "https://example.com/apt", suite: stable, key: "https://example.com/key.asc" }
        when: { hostname: no-such-machine }

  macos-host:
    description: A Mac, through Homebrew
    extends: [base]
    os: macos
    packages:
      formula: [git, tmux, neovim, ripgrep, fd, jq]
      cask:
        - name: rectangle
          post-install-comment: Open Rectangle once, and grant it Accessibility access.
      binary: [lazygit]
    configs: [zsh, tmux-plugins]
    ssh_keygen:
      - { type: ed25519, comment: $USER@$TARGET_HOSTNAME }
