# For `promtool test rules`. Beside each series that must fire stands one that must not.
rule_files: [../../../deploy/monitoring/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'bacos_rollout_stalled{job="b", instance="1", policy="0"}', values: 1x70}
      - {series: 'bacos_rollout_stalled{job="b", instance="2", policy="0"}', values: 1x70}
      - {series: 'bacos_rollout_stalled{job="b", instance="1", policy="1"}', values: 0x70}
      - {series: 'bacos_node_rings_current{job="b", host="127.0.0.1"}', values: 0x70}
      - {series: 'bacos_node_rings_current{job="b", host="127.0.0.2"}', values: 1x60 0x10}
      - {series: 'bacos_node_reachable{job="b", host="127.0.0.2"}', values: 1x70}
      - {series: 'bacos_node_reachable{job="b", host="127.0.0.3"}', values: 0x70}
      - {series: 'bacos_disk_slow{job="b", host="127.0.0.1", device="sda"}', values: 1x70}
      - {series: 'bacos_disk_slow{job="b", host="127.0.0.1", device="sdb"}', values: 0x70}
      - {series: 'bacos_fill_limit_ratio{job="b"}', values: 0.85x70}
      - {series: 'bacos_disk_fill_ratio{job="b", host="127.0.0.1", device="sda"}', values: 0.84x70}
      - {series: 'bacos_disk_fill_ratio{job="b", host="127.0.0.1", device="sdb"}', values: 0.9x70}
      - {series: 'bacos_outcome{job="b", policy="0"}', values: 1x70}
      - {series: 'bacos_outcome{job="b", policy="1"}', values: -1x70}
      - {series: 'bacos_alerts{job="b", kind="dead_disk"}', values: 1x70}
      - {series: 'bacos_alerts{job="c", kind="lease_late"}', values: 1x70}
      - {series: 'bacos_alerts{job="d", kind="ring_conflict"}', values: 1x70}
      - {series: 'bacos_leader{job="b", instance="1"}', values: 0x70}
      - {series: 'bacos_leader{job="b", instance="2"}', values: 1x30 0x40}
    alert_rule_test:
      - {eval_time: 9m, alertname: BacosRolloutStalled}
      - eval_time: 70m
        alertname: BacosRolloutStalled
        exp_alerts:
          - exp_labels: {job: b, policy: "0", severity: warning}
            exp_annotations:
              summary: The rollout of policy 0 has stalled. `bacos status` says why.
      - eval_time: 70m
        alertname: BacosRingMismatch
        exp_alerts:
          - exp_labels: {job: b, host: 127.0.0.1, severity: warning}
            exp_annotations:
              summary: Node 127.0.0.1 has an old or damaged ring. See `bacos nodes`.
      - eval_time: 70m
        alertname: BacosRingConflict
        exp_alerts:
          - exp_labels: {job: d, severity: warning}
            exp_annotations:
              summary: Something else replaces a ring on the nodes. `bacos alerts` names one of them.
      - eval_time: 70m
        alertname: BacosNodeUnreachable
        exp_alerts:
          - exp_labels: {job: b, host: 127.0.0.3, severity: warning}
            exp_annotations:
              summary: Node 127.0.0.3 does not answer, so the moves that touch it wait.
      - eval_time: 70m
        alertname: BacosDiskSlow
        exp_alerts:
          - exp_labels: {job: b, host: 127.0.0.1, device: sda, severity: warning}
            exp_annotations:
              summary: Disk 127.0.0.1/sda is slow. `bacos alerts` has the evidence.
      - eval_time: 70m
        alertname: BacosDiskDead
        exp_alerts:
          - exp_labels: {job: b, severity: critical}
            exp_annotations:
              summary: A disk is out of use. `bacos alerts` names it; mount or evacuate it.
      - eval_time: 70m
        alertname: BacosDiskNearFull
        exp_alerts:
          - exp_labels: {job: b, host: 127.0.0.1, device: sdb, severity: warning}
            exp_annotations:
              summary: Disk 127.0.0.1/sdb is 90% full, which is past the fill limit.
      - eval_time: 70m
        alertname: BacosHardwareNeeded
        exp_alerts:
          - exp_labels: {job: b, policy: "1", severity: warning}
            exp_annotations:
              summary: Policy 1 has run out of IOPS and space. Add disks.
      - eval_time: 70m
        alertname: BacosLeaseLate
        exp_alerts:
          - exp_labels: {job: c, severity: critical}
            exp_annotations:
              summary: A leased disk will not be empty when its lease ends. `bacos alerts` names it.
      - {eval_time: 30m, alertname: BacosNoLeader}
      - eval_time: 70m
        alertname: BacosNoLeader
        exp_alerts:
          - exp_labels: {job: b, severity: critical}
            exp_annotations: &no_leader
              summary: >-
                No bacos daemon leads, or none is running. Swift still serves, but nothing moves.

  - name: no daemon is running
    interval: 1m
    alert_rule_test:
      - eval_time: 10m
        alertname: BacosNoLeader
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: *no_leader

  - name: the daemon waits for an operator
    interval: 1m
    input_series:
      - {series: 'bacos_alerts{job="a", kind="drift"}', values: 1x70}
      - {series: 'bacos_alerts{job="b", kind="evacuation_limit"}', values: 1x70}
    alert_rule_test:
      - {eval_time: 30m, alertname: BacosDrift}
      - eval_time: 65m
        alertname: BacosDrift
        exp_alerts:
          - exp_labels: {job: a, severity: warning}
            exp_annotations:
              summary: A ring does not follow the cluster file. `bacos alerts` says why.
      - eval_time: 15m
        alertname: BacosEvacuationLimit
        exp_alerts:
          - exp_labels: {job: b, severity: critical}
            exp_annotations:
              summary: Dead disks are not being evacuated. `bacos alerts` says why.
