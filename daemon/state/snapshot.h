// What the daemon knows at one moment, for those who only read. Times are Unix seconds.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "classifier/classes.h"
#include "classifier/measurement.h"
#include "classifier/profile.h"
#include "classifier/workload.h"
#include "daemon/state/state.h"
#include "daemon/state/workload_sample.h"
#include "planner/advice/headroom.h"
#include "planner/matrix/matrix.h"
#include "planner/plan/plan.h"

namespace bacos::daemon {

// What keeps the next step from starting.
struct Gate {
  // "paused", "nodes", "rings", "disks", "arrival", "measuring", "telemetry", "errors",
  // "response_time", "hours", "min_part_hours" or "fill".
  std::string name;
  std::string reason;
};

struct Alert {
  // "dead_disk", "unreachable_node", "slow_disk", "stalled_rollout", "lease_late", "order_blocked",
  // "add_hardware", "doubtful_measurement", "builder", "telemetry" or "cycle_failed".
  std::string kind;
  std::string subject;
  std::string message;
};

struct RingMembership {
  int policy = 0;
  ring::DeviceId id = 0;
  int port = 0;
  double weight = 0;
  std::size_t replicas = 0;
  double read_weight = 1;
  std::optional<std::size_t> target_replicas;  // of the active rollout, or else of the proposal
  bool pinned = false;
};

struct DiskView {
  DiskKey key;
  std::int64_t region = 0;
  std::int64_t zone = 0;
  std::string meta;
  std::string class_name;  // empty until classified
  std::optional<classifier::Measurement> measurement;
  std::optional<bool> mounted;  // unknown while its node does not answer
  std::optional<double> capacity_bytes;
  std::optional<double> used_bytes;
  std::optional<double> used_iops;
  std::optional<double> utilisation;  // used over rated IOPS; may pass 1
  bool slow = false;
  // "active", "joining", "draining", "evacuating" or "safe_to_unplug".
  std::string state;
  std::optional<double> lease_expires_s;
  std::vector<RingMembership> rings;
};

struct NodeView {
  std::string host;
  bool is_proxy = false;
  bool reachable = false;
  bool rings_current = false;
  std::string problem;  // empty if there is none
};

struct ProposalView {
  Proposal proposal;
  std::shared_ptr<const planner::PlanSummary> plan;  // never null
  std::optional<planner::Forecast> forecast;
};

// All that a question about a policy's workload, room or hardware is answered from.
struct AdviceBasis {
  classifier::Profile profile;
  std::shared_ptr<const ring::Builder> builder;  // never null
  planner::Conditions conditions;                // but for the workload
  std::vector<planner::WorkloadPhase> phases;    // the heaviest; none before any traffic
  planner::Limits limits;
  planner::Expectations future;
  int proxies = 1;
  std::string why_no_model;                          // empty if the model can be used
  std::optional<planner::HeadroomSummary> headroom;  // in the phase that leaves least
};

struct PolicyView {
  int index = 0;
  std::string name;
  bool is_default = false;
  std::int64_t ring_version = 0;
  double balance = 0;
  double dispersion = 0;
  planner::Outcome outcome = planner::Outcome::kNothingToDo;
  std::string reason;
  classifier::TrafficRates workload;  // in the last whole window
  std::optional<ProposalView> proposal;
  std::vector<Rollout> rollouts;  // newest last; only that one can be active
  std::optional<Gate> gate;       // while a rollout is active
  std::size_t replicas_in_flight = 0;
  double last_progress_s = 0;                 // of the active rollout
  std::optional<planner::Forecast> forecast;  // of the same
  planner::StepHistory timings;
  bool stalled = false;
  std::shared_ptr<const AdviceBasis> outlook;  // null until the first cycle has ended

  const planner::HeadroomSummary* headroom() const {
    return outlook && outlook->headroom ? &*outlook->headroom : nullptr;
  }
};

struct Snapshot {
  double time_s = 0;  // 0 before the first cycle has ended
  std::int64_t cycles = 0;
  std::string daemon_name;
  std::string leader_name;  // empty while nobody is known to lead
  bool is_leader = false;
  bool automatic = false;
  std::string strategy;  // "model" or "matrix"
  double max_fill = 0;
  std::vector<PolicyView> policies;
  std::vector<DiskView> disks;  // by host, then name
  std::vector<NodeView> nodes;
  std::vector<classifier::DeviceClass> classes;
  std::vector<Alert> alerts;
  classifier::TrafficRates workload;  // of all policies and proxies, in the last whole window
  bool telemetry_fresh = false;
  classifier::TrafficTotals traffic_since_start;
  // Neither is ever null. The history is oldest first; the matrix may have no cells.
  std::shared_ptr<const std::vector<WorkloadSample>> history =
      std::make_shared<std::vector<WorkloadSample>>();
  std::shared_ptr<const planner::Matrix> matrix = std::make_shared<planner::Matrix>();
};

}  // namespace bacos::daemon
