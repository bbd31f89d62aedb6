// The fields of the answers that the views read; ../openapi_advice.json describes them.
interface ProfiledWorkload extends Workload { object_bytes: number; seconds: number }
interface Profile {
  lines: number; unreadable_lines: number; span: { start_s: number; end_s: number };
  workload: ProfiledWorkload; hours: ProfiledWorkload[];
  phases: (ProfiledWorkload & { weight_share: number; stretches: object[] })[];
  hot_objects: { name: string; count: number }[];
  hot_partitions: { policy: number; partition: number; reads: number; writes: number }[];
  hot_disks: { name: string; reads: number; writes: number }[];
  assumptions: string;
}
interface PhaseHeadroom {
  workload: { clients: number; read_share: number }; weight_share: number; used: number;
  now: {
    prediction: {
      requests_per_second: number; peak_requests_per_second: number; response_seconds: number;
      disks: Record<string, { utilisation: number }>;
    };
    classes: Record<string, { disks: number; utilisation: number; fill: Maybe }>; fill: Maybe;
  };
  fills: Record<string, number>; bottleneck: string; runs_out_first: string;
  clients_within_goal: Maybe; space_runs_out_on: string | null;
  throughput_runs_out_on: string | null;
}
interface Headroom {
  phases: PhaseHeadroom[]; devices: Record<string, { name: string; class: string }>;
  fill_limit: number; goal_seconds: Maybe; assumptions: string;
}
interface Downtime {
  needs: string; availability: number; downtime_hours: number;
  parts: { name: string; downtime_hours: number }[];
}
interface Availability extends Downtime { writes?: Downtime; assumptions: string }
interface WriteSeconds { synced_seconds: number; buffered_seconds: number }
interface WriteTime extends WriteSeconds {
  fits_in_cache: boolean; network_bytes_per_second: number; assumptions: string;
  by_amount: (WriteSeconds & { mib_per_sender: number })[];
}
interface Design {
  description: string; cost: number; response_seconds: number; requests_per_second: number;
  downtime_hours: number; bottleneck: string; unbeaten: boolean;
}
interface Hardware {
  designs: Design[]; workload: { clients: number; read_share: number }; assumptions: string;
}
