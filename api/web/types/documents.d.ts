// The fields that the page reads; ../openapi.json describes them.
type Maybe = number | null;

interface Workload {
  clients: number; read_share: number; requests_per_second: number; response_seconds: number;
  error_rate: number;
}
interface Totals {
  disks: number; capacity_bytes: number; used_bytes: number; max_utilisation: Maybe; max_fill: Maybe;
}
interface Policy {
  index: number; name: string; ring_version: number; outcome: string; reason: string;
}
interface Status {
  daemon: string; leader: string | null; is_leader: boolean; mode: string; cycles: number;
  fill_limit: number; totals: Totals; nodes: number; reachable_nodes: number;
  telemetry_fresh: boolean; workload: Workload; policies: Policy[]; alert_count: number;
  alerts: { kind: string; subject: string; message: string }[];
}
interface Device {
  host: string; device: string; meta: string; class: string | null; iops: Maybe; utilisation: Maybe;
  fill: Maybe; mounted: boolean | null; slow: boolean; state: string;
}
interface DeviceClass { name: string; min_iops: Maybe; totals: Totals }
interface ClusterNode { host: string; reachable: boolean; rings_current: boolean }
interface MatrixCell { clients: number; reads: number; weights: Record<string, number> }
interface ClassShare {
  name: string; disks: number; replica_share: number; read_share: number; max_utilisation: number;
  max_fill: Maybe;
}
interface Assessment {
  requests_per_second: number; response_seconds: number; bottleneck: string; max_fill: Maybe;
  dispersion: number; downtime_hours: number; classes: ClassShare[];
  peak_requests_per_second: number; usable_bytes: Maybe; full_in_seconds: Maybe;
}
interface AssumedLoad {
  clients: number; read_share: number; object_bytes: number; offered_requests_per_second: Maybe;
}
interface Plan {
  outcome: string; reason: string; warnings: string[]; replicas_to_move: number;
  bytes_to_move: Maybe; partitions_losing_domains: number; before: Assessment; after: Assessment;
  routed: Assessment | null; workload: AssumedLoad | null; repay_seconds: Maybe; needs_plugin: boolean;
}
interface Forecast {
  seconds: number; timed_steps: number; complete: boolean; steps: { count: number; seconds: number }[];
}
interface Proposal { id: number; policy: number; reason: string; plan: Plan; forecast: Forecast | null }
interface Step {
  alpha: number; moves: number; started_at: number; arrived_at: Maybe; estimated_seconds: Maybe;
  response_before_seconds: Maybe; response_after_seconds: Maybe; response_predicted_seconds: Maybe;
  verdict: string | null;
}
interface Rollout {
  id: number; policy: number; kind: string; state: string; active: boolean; actor: string;
  total_moves: number; progress: number; seconds_left: Maybe; forecast: Forecast | null; stalled: boolean;
  gate: { name: string; reason: string } | null; steps: Step[];
}
interface HistoryEntry { at: number; actor: string; action: string; policy: Maybe; reason: string }
interface DeviceState {
  id: number; host: string; device: string; weight: number; replicas: number; utilisation: number;
}
