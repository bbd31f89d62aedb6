# Prometheus alert rules for bacos. Every daemon reports the whole cluster, so the rules merge the
# daemons of one scrape job: give each cluster a job of its own.
groups:
  - name: bacos
    rules:
      - alert: BacosRolloutStalled
        expr: max by (job, policy) (bacos_rollout_stalled) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The rollout of policy {{ $labels.policy }} has stalled. `bacos status` says why.

      - alert: BacosRingMismatch
        expr: max by (job, host) (bacos_node_rings_current) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Node {{ $labels.host }} has an old or damaged ring. See `bacos nodes`.

      - alert: BacosNodeUnreachable
        expr: max by (job, host) (bacos_node_reachable) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Node {{ $labels.host }} does not answer, so the moves that touch it wait.

      - alert: BacosDiskSlow
        expr: max by (job, host, device) (bacos_disk_slow) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: >-
            Disk {{ $labels.host }}/{{ $labels.device }} is slow. `bacos alerts` has the evidence.

      - alert: BacosDiskDead
        expr: max by (job) (bacos_alerts{kind="dead_disk"}) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: A disk is out of use. `bacos alerts` names it; mount or evacuate it.

      - alert: BacosRingConflict
        expr: max by (job) (bacos_alerts{kind="ring_conflict"}) > 0
        labels: {severity: warning}
        annotations:
          summary: Something else replaces a ring on the nodes. `bacos alerts` names one of them.

      - alert: BacosDiskNearFull
        expr: >-
          max by (job, host, device) (bacos_disk_fill_ratio)
            > on (job) group_left min by (job) (bacos_fill_limit_ratio)
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: >-
            Disk {{ $labels.host }}/{{ $labels.device }} is {{ $value | humanizePercentage }} full,
            which is past the fill limit.

      - alert: BacosHardwareNeeded
        expr: min by (job, policy) (bacos_outcome) == -1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: Policy {{ $labels.policy }} has run out of IOPS and space. Add disks.

      - alert: BacosLeaseLate
        expr: max by (job) (bacos_alerts{kind="lease_late"}) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: A leased disk will not be empty when its lease ends. `bacos alerts` names it.

      - alert: BacosDrift
        expr: max by (job) (bacos_alerts{kind="drift"}) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: A ring does not follow the cluster file. `bacos alerts` says why.

      - alert: BacosEvacuationLimit
        expr: max by (job) (bacos_alerts{kind="evacuation_limit"}) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Dead disks are not being evacuated. `bacos alerts` says why.

      - alert: BacosNoLeader
        expr: max by (job) (bacos_leader) == 0 or absent(bacos_leader)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No bacos daemon leads, or none is running. Swift still serves, but nothing moves.
