- name: Check the variables
  ansible.builtin.assert:
    that:
      - bacos_mode in ['observe', 'git', 'managed']
      - bacos_routing in ['live', 'shadow', 'weights']
      - bacos_agent_token | length > 0 or not (bacos_agent | bool or bacos_uses_agents | bool)
      - bacos_admin_token | length > 0 or not bacos_daemon | bool
    quiet: true

- name: Install the package
  ansible.builtin.import_tasks: package.yml
  when: bacos_manage_package | bool

- name: Set up the daemon and the agent
  ansible.builtin.import_tasks: services.yml
  when: bacos_daemon | bool or bacos_agent | bool

- name: Set up the proxy plug-in
  ansible.builtin.import_tasks: plugin.yml
  when: bacos_plugin | bool
