# Takes one step towards the cluster file, commits it and deploys it. See docs/ansible.md.
# Variables: bacos_checkout (required), bacos_cluster_file, bacos_rings_dir, bacos_push,
# bacos_command and bacos_step_options.
- name: Bring the checkout up to date
  hosts: localhost
  gather_facts: false
  tasks:
    - name: Require that everything is committed
      ansible.builtin.command:
        argv: [git, -C, "{{ bacos_checkout }}", status, --porcelain, --untracked-files=no]
      register: uncommitted
      changed_when: false
      failed_when: uncommitted.rc != 0 or uncommitted.stdout | length > 0

    - name: Pull, and push what an earlier run could not
      ansible.builtin.command:
        argv: "{{ ['git', '-C', bacos_checkout] + item }}"
      loop: [[pull, --ff-only], [push]]
      changed_when: false
      when: bacos_push | default(true) | bool

    - name: Find the rings
      ansible.builtin.set_fact:
        rings_dir: "{{ [bacos_checkout, bacos_rings_dir | default('rings')] | path_join }}"

- name: Catch up the hosts that missed a step
  hosts: swift_proxy:swift_storage
  become: true
  gather_facts: false
  tasks:
    - name: Deploy all rings
      ansible.builtin.import_tasks: tasks/deploy-rings.yml
      vars:
        rings: "{{ query('fileglob', hostvars.localhost.rings_dir + '/*.ring.gz') }}"

    - name: Note that this host has them
      ansible.builtin.set_fact:
        bacos_has_rings: true

- name: Write the next step
  hosts: localhost
  gather_facts: false
  tasks:
    # bacos asks the storage servers for their rings, but a proxy cannot be asked.
    - name: Require that every proxy has the rings
      ansible.builtin.assert:
        that: hostvars[item].bacos_has_rings is defined
        fail_msg: "{{ item }} did not get the rings; repair it, or take it out of the inventory"
        quiet: true
      loop: "{{ groups.swift_proxy }}"

    - name: Run bacos cluster step
      ansible.builtin.command:
        argv: >-
          {{ [bacos_command | default('bacos'), 'cluster', 'step',
              bacos_cluster_file | default('cluster.yaml'), '--swift-dir', rings_dir, '--json']
             + bacos_step_options | default([]) }}
        chdir: "{{ bacos_checkout }}"
      register: ran
      changed_when: false
      failed_when: ran.rc not in [0, 1] or '"rings"' not in ran.stdout

    - name: Read its answer
      ansible.builtin.set_fact:
        bacos_step: "{{ ran.stdout | from_json }}"

    - name: Stage the builders, the rings and the records
      ansible.builtin.command:
        argv: [git, -C, "{{ rings_dir }}", add, --all, --verbose, --, ., ":!backups", ":!*.lock"]
      register: staged
      changed_when: false

    - name: Commit them
      ansible.builtin.command:
        argv: >-
          {{ ['git', '-C', bacos_checkout, 'commit']
             + (['--file', bacos_step.summary_file] if bacos_step.written
                else ['--message', 'Note what has arrived']) }}
      changed_when: true
      when: staged.stdout | length > 0

    # Before the rings go out, so that no server ever has a ring that git has lost.
    - name: Push
      ansible.builtin.command:
        argv: [git, -C, "{{ bacos_checkout }}", push]
      changed_when: true
      when: staged.stdout | length > 0 and bacos_push | default(true) | bool

- name: Deploy the step
  hosts: swift_proxy:swift_storage
  become: true
  gather_facts: false
  tasks:
    - name: Deploy the new rings
      ansible.builtin.import_tasks: tasks/deploy-rings.yml
      vars:
        rings: >-
          {{ [hostvars.localhost.rings_dir] | product(hostvars.localhost.bacos_step.written)
             | map('path_join') | list }}

- name: Report
  hosts: localhost
  gather_facts: false
  tasks:
    - name: Say where each ring stands
      ansible.builtin.debug:
        msg: "{{ item.step.status }} {{ item.step.reason }}"
      loop: "{{ bacos_step.rings }}"
      loop_control:
        label: "{{ item.ring }}"

    - name: Fail if an operator is needed
      ansible.builtin.assert:
        that: item.step.status != 'blocked' and not item.refusals and not item.drift
        fail_msg: "{{ (item.refusals + item.drift) | join('; ') or item.step.reason }}"
        quiet: true
      loop: "{{ bacos_step.rings }}"
      loop_control:
        label: "{{ item.ring }}"
