# What this host runs.
bacos_daemon: false
bacos_agent: "{{ bacos_mode == 'managed' }}"
bacos_plugin: false

bacos_mode: observe  # or git, or managed

# A .deb on the machine that runs Ansible. Without one, apt installs bacos from your repositories.
bacos_package_file: ""
# Switch these off where an image or a container runtime does the job.
bacos_manage_package: true
bacos_manage_services: true

# Keep both in a vault. The first is needed wherever there are agents, the second by the daemon.
bacos_agent_token: ""
bacos_admin_token: ""

bacos_address: "{{ ansible_host | default(inventory_hostname) }}"  # as the rings give it
bacos_agent_port: 7481
bacos_proxies: []  # their addresses
bacos_swift_dir: /etc/swift
bacos_swift_group: swift
bacos_devices_dir: /srv/node
bacos_config_dir: /etc/bacos
bacos_group: bacos

# Further keys of bacos.toml and agent.toml, such as {rollout: {alpha: 0.1}}.
bacos_settings: {}
bacos_agent_settings: {}

bacos_routing: live  # or shadow, or weights
bacos_proxy_config: "{{ bacos_swift_dir }}/proxy-server.conf"
bacos_proxy_service: swift-proxy
bacos_plugin_settings: {}
