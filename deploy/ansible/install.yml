# Installs bacos on the groups swift_proxy and swift_storage. See docs/ansible.md.
- name: Install bacos
  hosts: swift_proxy:swift_storage
  become: true
  gather_facts: false
  roles:
    - bacos
