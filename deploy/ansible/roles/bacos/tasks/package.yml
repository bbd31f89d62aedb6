- name: Copy the package
  ansible.builtin.copy:
    src: "{{ bacos_package_file }}"
    dest: /var/cache/apt/bacos.deb
    mode: "0644"
  when: bacos_package_file | length > 0

- name: Install bacos
  ansible.builtin.apt:
    deb: "{{ '/var/cache/apt/bacos.deb' if bacos_package_file else omit }}"
    name: "{{ omit if bacos_package_file else 'bacos' }}"
