bacos_uses_agents: "{{ bacos_daemon | bool and bacos_mode == 'managed' }}"

bacos_daemon_tables:
  cluster:
    mode: "{{ bacos_mode }}"
    swift_dir: "{{ bacos_swift_dir }}"
    proxies: "{{ bacos_proxies }}"
  api:
    tokens: [{name: admin, role: operator, token_file: admin.token}]
  agents: >-
    {{ {'port': bacos_agent_port | int, 'token_file': 'agent.token'}
       if bacos_uses_agents | bool else {} }}

bacos_agent_tables:
  agent: >-
    {{ {'address': bacos_address, 'port': bacos_agent_port | int, 'token_file': 'agent.token',
        'swift_dir': bacos_swift_dir, 'devices_dir': bacos_devices_dir} }}
