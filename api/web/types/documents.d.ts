// The fields that the page reads; ../openapi.json describes them.
type Maybe = number | null;

interface Workload {
  clients: number; read_share: number; requests_per_second: number; response_seconds: number;
  error_rate: number;
}
interface Totals {
  disks: number; capacity_bytes: number; used_bytes: number; max_utilisation: Maybe; max_fill: Maybe;
}
interface Ring {
  index: Maybe; ring: string; name: string; ring_version: number; outcome: string; reason: string;
  rollout: Maybe; progress: Maybe; held_partitions: number;
}
type Severity = "ok" | "notice" | "warning" | "critical";
interface Finding {
  severity: Severity; kind: string; message: string; advice: string; disk_search: string | null;
  ring: string | null;
}
interface Summary { severity: Severity; headline: string; findings: Finding[] }
interface Status {
  daemon: string; version: string; leader: string | null; is_leader: boolean; mode: string;
  deployment: string; stale: boolean; summary: Summary; fill_limit: number; totals: Totals;
  nodes: number; reachable_nodes: number; telemetry_fresh: boolean; workload: Workload;
  policies: Ring[]; database_rings: Ring[];
}
interface Caller { name: string; role: string }
interface Device {
  host: string; device: string; region: number; zone: number; meta: string; class: string | null;
  iops: Maybe; utilisation: Maybe; latency_seconds: Maybe;
  reads_seen: { p99_ms: Maybe; errors_per_second: number } | null;
  fill: Maybe; used_bytes: Maybe; capacity_bytes: Maybe; mounted: boolean | null; state: string;
  conditions: string[]; lease_expires_at: Maybe;
  rings: { id: number; name: string; replicas: number; pinned: boolean }[];
}
interface DevicePage { devices: Device[]; total: number }
interface MapServer {
  host: string; region: number; zone: number; devices: string[]; utilisations: Maybe[];
  fills: Maybe[]; latencies_seconds: Maybe[]; marks: string[][];
}
interface MarkCount { name: string; disks: number }
interface DiskMapDocument { servers: MapServer[]; marks: MarkCount[] }
interface DeviceClass { name: string; min_iops: Maybe; totals: Totals }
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
interface Proposal { id: number; ring: string; reason: string; plan: Plan; forecast: Forecast | null }
interface Step {
  alpha: number; moves: number; started_at: number; arrived_at: Maybe; estimated_seconds: Maybe;
  response_before_seconds: Maybe; response_after_seconds: Maybe; response_predicted_seconds: Maybe;
  verdict: string | null;
}
interface Rollout {
  id: number; ring: string; kind: string; state: string; active: boolean; actor: string;
  total_moves: number; progress: number; seconds_left: Maybe; forecast: Forecast | null; stalled: boolean;
  gate: { name: string; reason: string } | null; steps: Step[]; reason: string; started_at: number;
  copying: Copying | null;
}
interface Copying {
  partitions_done: number; partitions_total: number; bytes_done: number; bytes_total: number;
  bytes_per_second: Maybe; seconds_left: Maybe; copies_running: number; paused: boolean;
}
interface MovingDisks { count: number; disks: { disk: string; before: number; after: number }[] }
interface Move { proposal: Maybe; rollout: Maybe; from: MovingDisks; to: MovingDisks }
interface HeldPartition { ring: string; partition: number; state: string; disks: string[]; reason: string }
interface RingReview {
  ring: string; settings: string[]; replicas_to_move: number; bytes_to_move: Maybe; steps: number;
  seconds: Maybe; wait_seconds: number; risks: string[]; refusals: string[]; drift: string[]; warnings: string[];
  changes: {
    kind: string; disk: string; weight: Maybe; wanted_weight: Maybe; replicas: number; details: string;
  }[];
}
interface Review { replicas_to_move: number; matches: boolean; acceptable: boolean; rings: RingReview[] }
interface FileInForce {
  file: { name: string; text: string; actor: string; applied_at: number } | null; matches: boolean;
  rings: { ring: string; drift: string[] }[];
}
interface Job { id: number; state: string; status: number; message: string; review?: Review | null }
interface HistoryEntry {
  id: number; at: number; actor: string; action: string; ring: string | null; reason: string;
}
interface DeviceState {
  id: number; host: string; device: string; weight: number; replicas: number; utilisation: number;
}
