// All that the daemon must remember, as one value. It is stored whole and atomically, so a restart
// or a new leader finds either all of a decision or none of it. Times are Unix seconds.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/state/awaited.h"
#include "daemon/state/cluster_file.h"
#include "daemon/state/disk_key.h"
#include "daemon/state/words.h"
#include "planner/rules/inputs.h"
#include "planner/steps/forecast.h"

namespace bacos::daemon {

struct Proposal {
  std::int64_t id = 0;
  double created_s = 0;
  std::string reason;
  BlobId base;  // the builder that it was planned on; with any other it is stale
  BuilderBlob target;
  PlanBlob plan;
  bool requested = false;  // by an operator
  std::optional<planner::Outline> outline;

  bool operator==(const Proposal&) const = default;
};

// How one policy's clients fared in one window. A time is absent if too few requests gave it.
struct ClientExperience {
  double requests_per_second = 0;
  double read_share = 0;
  double error_rate = 0;
  double mean_s = 0;                    // of whole requests, transfers included
  std::optional<double> read_median_s;  // until the first byte, as is the next
  std::optional<double> read_tail_s;    // the 95th percentile
  std::optional<double> write_median_s;

  bool operator==(const ClientExperience&) const = default;
};

struct StepRecord {
  double alpha = 0;
  std::size_t moves = 0;
  std::int64_t ring_version = 0;
  double started_s = 0;
  std::optional<double> arrived_s;  // but for partitions that wait alone
  // Mean response times: in the window before the step, the worst while it moved, in the window
  // after it, and what the model expected of that last one.
  std::optional<double> response_before_s;
  std::optional<double> response_during_s;
  std::optional<double> response_after_s;
  std::optional<double> response_predicted_s;
  planner::Workload workload_before;
  std::optional<ClientExperience> baseline;  // in the window before the step
  std::set<DiskKey> slow_disks_before;
  Verdict verdict = Verdict::kPending;
  std::optional<planner::CopyWork> work;
  std::optional<double> estimated_seconds;  // until its arrival, as expected when it started
  bool timed = false;                       // it is in the ring's history of steps
  bool held = false;  // after its arrival, the next step waited for more than the usual checks

  bool operator==(const StepRecord&) const = default;
};

struct Rollout {
  std::int64_t id = 0;
  RolloutKind kind = RolloutKind::kBalance;
  RolloutPhase phase = RolloutPhase::kRunning;
  std::string actor;
  std::string reason;
  double started_s = 0;
  std::optional<double> ended_s;
  double alpha = 0;  // of the next step
  bool automatic_alpha = false;
  bool may_lose_domains = false;
  // An evacuation that was planned together with other changes. It moves only lost copies, and
  // then goes on as a rollout of orders.
  bool with_orders = false;
  std::size_t total_moves = 0;
  std::vector<StepRecord> steps;
  std::optional<double> estimated_seconds;  // as expected when it started
  std::optional<planner::Outline> outline;  // of the steps to come, while it is active
  // Kept for a ring's latest rollout only.
  BuilderBlob origin;
  BuilderBlob before_last_step;
  BuilderBlob target;

  bool active() const { return phase == RolloutPhase::kRunning || phase == RolloutPhase::kPaused; }
  std::size_t moves_made() const;
  bool operator==(const Rollout&) const = default;
};

// Short digests of earlier builder files, tables and ring files. They tell a copy that lags from an
// operator's edit.
class PastDigests {
 public:
  bool contains(std::string_view digest) const;
  void add(std::string_view digest);
  // Oldest first.
  std::vector<std::string> list() const;
  bool operator==(const PastDigests&) const = default;

 private:
  using Short = std::array<char, 16>;

  static Short shortened(std::string_view digest);

  std::vector<Short> digests_;
};

// What one ring is to do with one disk, beside what the disk's order says. It ends when it is met.
struct Wish {
  double weight = 0;
  bool joins = false;
  bool removes = false;               // once it is empty
  std::optional<DiskKey> takes_over;  // the disk whose very replicas it should get

  bool operator==(const Wish&) const = default;
};

// How a ring stands to the cluster file.
struct Conformance {
  bool needs_ring = false;     // a port, a zone or the like is only in the builder yet
  bool needs_placing = false;  // although the weights may be met
  planner::SpeedFactors speed_factors;
  // While there is drift, or the file is set aside, only dead and leased disks are emptied.
  std::vector<std::string> drift;
  BuilderBlob before_drift;
  std::string set_aside;  // why

  bool is_held() const { return !drift.empty() || !set_aside.empty(); }
  bool operator==(const Conformance&) const = default;
};

struct RingState {
  BuilderBlob builder;
  RingBlob live_ring;  // the file that every node should have
  bool live_ring_is_ours = false;
  // The last ring whose data was seen in place; empty before the first such check.
  RingBlob settled_ring;
  // What is left of the moves between the two, as last noted. Empty if that was never noted.
  AwaitedBlob awaited;
  // Disputed partitions that an operator has declared whole, until the next ring.
  std::set<ring::Partition> accepted;
  PastDigests past_digests;
  std::set<ring::DeviceId> pinned;  // devices whose weight the operator set by hand
  std::map<DiskKey, Wish> wishes;
  Conformance conformance;
  std::optional<Proposal> proposal;
  std::vector<Rollout> rollouts;  // the last few, newest last; only that one can be active
  bool paused = false;            // outlives a rollout that has to be planned again
  // Targets that did harm or that the operator turned down, as replicas by device id.
  std::vector<std::vector<std::size_t>> declined_targets;
  planner::Calibration calibration;
  planner::StepHistory step_history;

  Rollout* active_rollout();
  const Rollout* active_rollout() const;
  // It may be of a rollout that has since been cancelled or replaced. Null if there is none.
  StepRecord* latest_step();
  const StepRecord* latest_step() const;
  bool is_settled() const { return !live_ring.empty() && settled_ring == live_ring; }
  bool operator==(const RingState&) const = default;
};

// An operator's standing wish for one disk. A lease is a join with an expiry, and becomes a drain.
struct Order {
  DiskKey disk;
  OrderKind kind = OrderKind::kJoin;
  std::string actor;
  RingId ring;  // of a join; a disk leaves every ring
  double weight = 0;
  std::optional<double> expires_s;
  bool fulfilled = false;  // ramped in; or empty, and safe to unplug
  std::string obstacle;    // why it is not safe, although the daemon's rings are done with it
  bool from_file = false;
  bool automatic = false;  // an evacuation that no operator has ordered or confirmed
  // For a new disk in a dead one's slot.
  std::map<RingId, double> former_weights;
  bool was_gone = false;
  bool has_new_disk = false;

  bool operator==(const Order&) const = default;
};

struct AuditEntry {
  std::int64_t id = 0;
  double time_s = 0;
  std::string actor;   // a token's name, "bacos", or "operator" for an edit by hand
  std::string action;  // such as "step", "approve" or "hand_edit"
  std::optional<RingId> ring;
  std::optional<std::int64_t> ring_version;
  std::string reason;

  bool operator==(const AuditEntry&) const = default;
};

// Lets a repeated request get its first answer.
struct AnsweredRequest {
  std::string key;
  std::string fingerprint;
  std::string message;
  std::int64_t subject_id = 0;
  std::vector<std::string> disks;

  bool operator==(const AnsweredRequest&) const = default;
};

struct State {
  std::int64_t sequence = 0;  // grows with every commit
  std::uint64_t fence = 0;    // grows with every new leader
  std::int64_t last_id = 0;   // of proposals and rollouts
  std::map<RingId, RingState> rings;
  std::vector<Order> orders;
  AppliedFile applied;
  std::map<DiskKey, double> swapped_s;   // when a new disk took the slot, until it is measured
  Blob<Unparsed> measurements;           // so that a new leader need not measure again
  std::vector<AuditEntry> recent_audit;  // the store keeps the older ones
  std::vector<AnsweredRequest> answered;

  const Order* find_order(const DiskKey& disk) const;
  bool is_dead(const DiskKey& disk) const;
  std::set<BlobId> blob_ids() const;
  bool operator==(const State&) const = default;
};

// `state` is a State, const or not. Empty blobs are visited too.
void for_each_blob(auto& state, const auto& visit) {
  visit(state.measurements);
  visit(state.applied.file);
  for (auto& [id, ring] : state.rings) {
    visit(ring.builder);
    visit(ring.live_ring);
    visit(ring.settled_ring);
    visit(ring.awaited);
    visit(ring.conformance.before_drift);
    if (ring.proposal) {
      visit(ring.proposal->target);
      visit(ring.proposal->plan);
    }
    for (auto& rollout : ring.rollouts) {
      visit(rollout.origin);
      visit(rollout.before_last_step);
      visit(rollout.target);
    }
  }
}

}  // namespace bacos::daemon
