# Installs dotfiles on each host, clones or pulls your repository, and applies it.
#
#   ansible-playbook -i hosts dotfiles.yml -e dotfiles_release_url=URL -e dotfiles_repo=GIT_URL
#
# Per host or group: dotfiles_environment, dotfiles_user, and dotfiles_set, a mapping for --set.
- name: Converge with dotfiles
  hosts: all
  become: "{{ dotfiles_become | default(true) }}"
  gather_facts: false
  vars:
    program: /usr/local/bin/dotfiles
    user_flags: "{{ ['--user', dotfiles_user] if dotfiles_user is defined else [] }}"
    environment_flags: "{{ ['-e', dotfiles_environment] if dotfiles_environment is defined else [] }}"
    set_flags: "{{ (dotfiles_set | default({})).items() | map('join', '=') | map('regex_replace', '\\A', '--set=') | list }}"
    repo_flags: "{{ ['--dir', '~/.dotfiles'] + user_flags }}"

  tasks:
    - name: Fetch bootstrap.sh
      ansible.builtin.uri:
        url: "{{ dotfiles_release_url }}/bootstrap.sh"
        return_content: true
      register: bootstrap
      when: not ansible_check_mode

    - name: Look for a downloader
      ansible.builtin.shell: command -v curl || command -v wget
      register: downloader
      check_mode: false
      changed_when: false
      failed_when: false

    - name: Install curl
      ansible.builtin.package:
        name: curl
        update_cache: true
      when: downloader.rc != 0 and not ansible_check_mode

    - name: Install or upgrade dotfiles
      ansible.builtin.command:
        argv: [bash, -s, --, --version]
        stdin: "{{ bootstrap.content }}"
      environment:
        DOTFILES_RELEASE_URL: "{{ dotfiles_release_url }}"
        DOTFILES_PREFIX: /usr/local
      register: install
      changed_when: "'Installed dotfiles' in install.stderr"
      when: not ansible_check_mode

    # The command module expands ~ and $ in its arguments, so they travel as JSON instead.
    - name: Clone the repository
      ansible.builtin.command:
        argv: &run_argv [
          python3,
          -c,
          "import json, os, sys; a = json.load(sys.stdin); os.execv(a[0], a)",
        ]
        stdin: "{{ ([program, 'init', '--json'] + repo_flags + ['--', dotfiles_repo]) | to_json }}"
      register: clone
      changed_when: clone.rc == 0 and (clone.stdout | from_json).changed
      when: not ansible_check_mode

    - name: Pull and apply
      ansible.builtin.command:
        argv: *run_argv
        stdin: "{{ ([program, 'update', '--json'] + repo_flags + environment_flags + set_flags + (['--dry-run'] if ansible_check_mode else [])) | to_json }}"
      check_mode: false
      register: result
      vars:
        # Under --check a new host has no program or no clone yet, which is a change and no failure.
        is_new: "{{ ansible_check_mode and ('FileNotFoundError' in result.stderr or 'There is no manifest.yaml' in result.stderr) }}"
        summary: "{{ (result.stdout | from_json).summary if result.rc == 0 else {'changed': 0, 'pending': 0} }}"
      changed_when: is_new or summary.changed + summary.pending > 0
      failed_when: result.rc != 0 and not is_new
