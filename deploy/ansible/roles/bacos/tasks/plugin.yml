- name: Load the plug-in in place of the stock proxy application
  ansible.builtin.replace:
    path: "{{ bacos_proxy_config }}"
    regexp: '^use[ \t]*=[ \t]*egg:swift#proxy[ \t\r]*$'
    replace: paste.app_factory = bacos_swift:app_factory
    backup: true
  notify: Reload the proxy

- name: Check that the proxy loads it
  ansible.builtin.command:
    argv: [grep, -q, '^paste.app_factory *= *bacos_swift:app_factory', "{{ bacos_proxy_config }}"]
  changed_when: false

- name: Set the plug-in's options
  ansible.builtin.lineinfile:
    path: "{{ bacos_proxy_config }}"
    regexp: '^{{ item.key | regex_escape }}\s*='
    insertafter: '^paste.app_factory *= *bacos_swift:app_factory'
    line: "{{ item.key }} = {{ item.value }}"
  loop: "{{ {'bacos_routing': bacos_routing} | combine(bacos_plugin_settings) | dict2items }}"
  notify: Reload the proxy
