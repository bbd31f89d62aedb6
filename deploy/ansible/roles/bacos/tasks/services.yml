- name: Make the configuration folder
  ansible.builtin.file:
    path: "{{ bacos_config_dir }}"
    state: directory
    group: "{{ bacos_group }}"
    mode: "2750"

- name: Let bacos write rings
  ansible.builtin.file:
    path: "{{ bacos_swift_dir }}"
    group: "{{ bacos_swift_group }}"
    mode: g+rwxs
  when: bacos_agent | bool or bacos_mode != 'observe'

- name: Write the agents' token
  ansible.builtin.copy:
    content: "{{ bacos_agent_token }}\n"
    dest: "{{ bacos_config_dir }}/agent.token"
    group: "{{ bacos_group }}"
    mode: "0640"
  no_log: true
  when: bacos_agent | bool or bacos_uses_agents | bool
  notify: [Restart the agent, Restart the daemon]

- name: Write the operator's token
  ansible.builtin.copy:
    content: "{{ bacos_admin_token }}\n"
    dest: "{{ bacos_config_dir }}/admin.token"
    group: "{{ bacos_group }}"
    mode: "0640"
  no_log: true
  when: bacos_daemon | bool
  notify: Restart the daemon

- name: Configure the agent
  ansible.builtin.template:
    src: tables.toml.j2
    dest: "{{ bacos_config_dir }}/agent.toml"
    group: "{{ bacos_group }}"
    mode: "0640"
  vars:
    tables: "{{ bacos_agent_tables | combine(bacos_agent_settings, recursive=true) }}"
  when: bacos_agent | bool
  notify: Restart the agent

- name: Configure the daemon
  ansible.builtin.template:
    src: tables.toml.j2
    dest: "{{ bacos_config_dir }}/bacos.toml"
    group: "{{ bacos_group }}"
    mode: "0640"
  vars:
    tables: "{{ bacos_daemon_tables | combine(bacos_settings, recursive=true) }}"
  when: bacos_daemon | bool
  notify: Restart the daemon

- name: Start the services
  ansible.builtin.systemd:
    name: "{{ item }}"
    enabled: true
    state: started
  loop: >-
    {{ (['bacos-agent'] if bacos_agent | bool else []) + (['bacos'] if bacos_daemon | bool else []) }}
  when: bacos_manage_services | bool
