- name: Restart the agent
  ansible.builtin.systemd:
    name: bacos-agent
    state: restarted
  when: bacos_manage_services | bool and bacos_agent | bool

- name: Restart the daemon
  ansible.builtin.systemd:
    name: bacos
    state: restarted
  when: bacos_manage_services | bool and bacos_daemon | bool

- name: Reload the proxy
  ansible.builtin.systemd:
    name: "{{ bacos_proxy_service }}"
    state: reloaded
  throttle: 1
  when: bacos_manage_services | bool
