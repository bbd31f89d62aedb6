# The copy is renamed into place, so Swift never reads half a ring.
- name: Deploy the rings
  ansible.builtin.copy:
    src: "{{ item }}"
    dest: "{{ bacos_swift_dir | default('/etc/swift') }}/"
    mode: "0644"
  loop: "{{ rings }}"
  loop_control:
    label: "{{ item | basename }}"
