// What the daemon knows at one moment, for those who only read. Times are Unix seconds.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "classifier/classes.h"
#include "classifier/measurement.h"
#include "classifier/workload.h"
#include "daemon/observe/seen_disks.h"
#include "daemon/situation/memory.h"
#include "daemon/state/state.h"
#include "daemon/state/workload_sample.h"
#include "planner/matrix/matrix.h"
#include "planner/plan/plan.h"

namespace bacos::daemon {

struct Alert {
  AlertKind kind = AlertKind::kCycleFailed;
  std::string subject;
  std::string message;
};

struct RingMembership {
  RingId ring;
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
  std::optional<double> probe_seconds;  // how long the agent's test read took
  std::optional<double> used_iops;
  std::optional<double> utilisation;  // used over rated IOPS; may pass 1
  bool slow = false;                  // by its agent's word or by the proxies'
  std::optional<ReadsSeen> reads_seen;
  DiskState state = DiskState::kActive;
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

struct PolicyView {
  RingId ring;
  std::string name;
  bool is_default = false;
  std::int64_t ring_version = 0;  // of the ring that nodes use, or are being sent
  std::int64_t builder_version = 0;
  std::size_t nodes_without_ring = 0;  // of those that answer
  double balance = 0;
  double dispersion = 0;
  planner::Outcome outcome = planner::Outcome::kNothingToDo;
  std::string reason;
  classifier::TrafficRates workload;  // in the last whole window
  std::optional<ProposalView> proposal;
  std::vector<Rollout> rollouts;  // newest last; only that one can be active
  std::optional<Gate> gate;       // while a rollout is active
  std::size_t replicas_in_flight = 0;
  std::optional<planner::Forecast> forecast;  // of the active rollout
  planner::StepHistory step_history;
  bool stalled = false;
  bool too_damaged = false;   // so many disks are down that only evacuations go on
  bool is_described = false;  // by the cluster file
  bool has_pending_changes = false;
  std::vector<std::string> drift;
  HeldPartitions held;
  std::optional<CopyProgress> copying;              // of the active rollout, if the mover is on
  std::shared_ptr<const AdviceBasis> advice_basis;  // null until a worker has made it

  const planner::HeadroomSummary* headroom() const {
    return advice_basis && advice_basis->headroom ? &*advice_basis->headroom : nullptr;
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
  double max_error_rate = 0;
  double max_response_seconds = 0;  // 0: no limit
  double cycle_seconds = 0;
  Deployment mode = Deployment::kManaged;
  AppliedFile applied;
  std::vector<PolicyView> policies;
  std::vector<PolicyView> database_rings;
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

  // The policies come first.
  std::vector<std::reference_wrapper<const PolicyView>> rings() const {
    std::vector<std::reference_wrapper<const PolicyView>> all(policies.begin(), policies.end());
    all.insert(all.end(), database_rings.begin(), database_rings.end());
    return all;
  }
};

}  // namespace bacos::daemon
