// The fields of the answers that the views read; ../openapi_advice.json describes them.
interface ProfiledWorkload extends Workload {
  object_bytes: number; seconds: number; error_rate: number;
}
interface Profile {
  lines: number; unreadable_lines: number; span: { start_s: number; end_s: number };
  subrequests: number; other_requests: number; warnings: string[];
  policies: Record<string, { reads: number; writes: number }>;
  workload: ProfiledWorkload; hours: ProfiledWorkload[];
  phases: (ProfiledWorkload & { weight_share: number; stretches: Profile["span"][] })[];
  hot_objects: { name: string; count: number }[];
  hot_partitions: { policy: number; partition: number; reads: number; writes: number }[];
  hot_disks: { name: string; reads: number; writes: number }[];
  assumptions: string;
}
interface ModelWorkload { clients: number; read_share: number; offered_requests_per_second?: Maybe }
interface PhaseHeadroom {
  workload: ModelWorkload; weight_share: number; used: number;
  now: {
    prediction: {
      requests_per_second: number; peak_requests_per_second: number; response_seconds: number;
      disks: Record<string, { utilisation: number }>;
    };
    classes: Record<string, { disks: number; utilisation: number; fill: Maybe }>; fill: Maybe;
  };
  fills: Record<string, number>; bottleneck: string; runs_out_first: string;
  clients_within_goal: Maybe; space_runs_out_on: string | null;
  throughput_runs_out_on: string | null; days_of_space: Maybe; days_of_throughput: Maybe;
  summary: string;
}
interface Headroom {
  phases: PhaseHeadroom[]; devices: Record<string, { name: string; class: string }>;
  fill_limit: number; goal_seconds: Maybe; assumptions: string; warnings: string[];
  trend_known: { data: boolean; traffic: boolean };
}
interface Downtime {
  needs: string; availability: number; downtime_hours: number;
  parts: { name: string; downtime_hours: number }[];
}
interface Availability extends Downtime {
  writes?: Downtime; assumptions: string; warnings: string[];
  times: { part: string; mttf_hours: number; mttr_hours: number }[];
}
interface WriteSeconds { synced_seconds: number; buffered_seconds: number }
interface WriteTime extends WriteSeconds {
  fits_in_cache: boolean; network_bytes_per_second: number; assumptions: string;
  by_amount: (WriteSeconds & { mib_per_sender: number })[];
}
interface Design {
  description: string; cost: number; response_seconds: number; requests_per_second: number;
  downtime_hours: number; bottleneck: string; unbeaten: boolean; usable_bytes: Maybe;
  bill: { name: string; count: number; unit_price: number }[];
}
interface Hardware {
  designs: Design[]; workload: ModelWorkload; assumptions: string;
  summary: string; buying_nothing: Design | null; currency: string; warnings: string[];
}
