// All that the daemon must remember, as one value. It is stored whole and atomically, so a restart
// or a new leader finds either all of a decision or none of it. Times are Unix seconds.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "base/json_fwd.h"
#include "daemon/state/disk_key.h"
#include "planner/rules/inputs.h"
#include "planner/steps/forecast.h"

namespace bacos::daemon {

// Names bytes too large to rewrite with every change: their SHA-256 in hex. Empty for none.
using BlobId = std::string;

struct Proposal {
  std::int64_t id = 0;
  double created_s = 0;
  std::string reason;
  BlobId base;             // the builder that it was planned on; with any other it is stale
  BlobId target;           // a builder
  BlobId plan;             // a planner::PlanSummary as JSON
  bool requested = false;  // by an operator
  std::optional<planner::Outline> outline;
};

enum class RolloutKind : std::uint8_t {
  kBalance,   // an approved proposal
  kOrders,    // disks that join or leave
  kEvacuate,  // the same, with a dead disk among them
  kRollback,
};

enum class RolloutPhase : std::uint8_t { kRunning, kPaused, kDone, kCancelled, kUndone };

struct StepRecord {
  double alpha = 0;
  std::size_t moves = 0;
  std::int64_t ring_version = 0;
  double started_s = 0;
  std::optional<double> arrived_s;
  // Mean response times: in the window before the step, the worst while it moved, in the window
  // after it, and what the model expected of that last one.
  std::optional<double> response_before_s;
  std::optional<double> response_during_s;
  std::optional<double> response_after_s;
  std::optional<double> response_predicted_s;
  planner::Workload workload_before;
  std::string verdict;  // empty until judged; then "good", "harmful" or "not_judged"
  std::optional<planner::CopyWork> work;
  std::optional<double> estimated_seconds;  // until its arrival, as expected when it started
  bool timed = false;                       // it is in the policy's timings
  bool held = false;  // after its arrival, the next step waited for more than the usual checks
};

struct Rollout {
  std::int64_t id = 0;
  int policy = 0;
  RolloutKind kind = RolloutKind::kBalance;
  RolloutPhase phase = RolloutPhase::kRunning;
  std::string actor;
  std::string reason;
  double started_s = 0;
  std::optional<double> ended_s;
  double alpha = 0;  // of the next step
  bool automatic_alpha = false;
  bool may_lose_domains = false;
  std::size_t total_moves = 0;
  std::vector<StepRecord> steps;
  std::optional<double> estimated_seconds;  // as expected when it started
  std::optional<planner::Outline> outline;  // of the steps to come, while it is active
  // Builders, kept for a policy's latest rollout only.
  BlobId origin;
  BlobId before_last_step;
  BlobId target;

  bool active() const { return phase == RolloutPhase::kRunning || phase == RolloutPhase::kPaused; }
  std::size_t moves_made() const;
};

struct PolicyState {
  BlobId builder;
  BlobId live_ring;  // the ring file that every node should have
  bool live_ring_is_ours = false;
  // The last ring file whose data was seen in place; empty before the first such check.
  BlobId settled_ring;
  // Short digests of earlier builder files, tables and ring files, newest last. They tell a copy
  // that lags from an operator's edit.
  std::vector<std::string> past_digests;
  std::set<ring::DeviceId> pinned;  // devices whose weight the operator set by hand
  std::optional<Proposal> proposal;
  std::vector<Rollout> rollouts;  // the last few, newest last; only that one can be active
  bool paused = false;            // outlives a rollout that has to be planned again
  // Targets that did harm or that the operator turned down, as replicas by device id.
  std::vector<std::vector<std::size_t>> declined_targets;
  planner::Calibration calibration;
  planner::StepHistory timings;

  Rollout* active_rollout();
  const Rollout* active_rollout() const;
  // It may be of a rollout that has since been cancelled or replaced. Null if there is none.
  StepRecord* latest_step();
};

// From the mildest to the most urgent.
enum class OrderKind : std::uint8_t { kJoin, kDrain, kEvacuate };

// An operator's standing wish for one disk. A lease is a join with an expiry, and becomes a drain.
struct Order {
  DiskKey disk;
  OrderKind kind = OrderKind::kJoin;
  std::string actor;
  int policy = 0;  // of a join; a disk leaves every policy
  double weight = 0;
  std::optional<double> expires_s;
  bool fulfilled = false;  // ramped in; or empty, and safe to unplug
  std::string obstacle;    // why it is not safe, although the balanced rings are done with it
};

struct AuditEntry {
  std::int64_t id = 0;
  double time_s = 0;
  std::string actor;   // a token's name, "bacos", or "operator" for an edit by hand
  std::string action;  // such as "step", "approve" or "hand_edit"
  std::optional<int> policy;
  std::optional<std::int64_t> ring_version;
  std::string reason;
};

// Lets a repeated request get its first answer.
struct AnsweredRequest {
  std::string key;
  std::string fingerprint;
  std::string message;
  std::int64_t subject_id = 0;
};

struct State {
  std::int64_t sequence = 0;  // grows with every commit
  std::uint64_t fence = 0;    // grows with every new leader
  std::int64_t last_id = 0;   // of proposals and rollouts
  std::map<int, PolicyState> policies;
  std::vector<Order> orders;
  BlobId measurements;                   // so that a new leader need not measure again
  std::vector<AuditEntry> recent_audit;  // the store keeps the older ones
  std::vector<AnsweredRequest> answered;

  const Order* find_order(const DiskKey& disk) const;
  bool is_dead(const DiskKey& disk) const;
  std::set<BlobId> blob_ids() const;
};

inline constexpr int kStateFormat = 1;

std::string serialize_state(const State& state);
// Throws InputError, also for a format newer than this release's.
State parse_state(std::string_view bytes, std::string_view source);

// Enumerations become lower-case names.
void to_json(Json& document, RolloutKind kind);
void to_json(Json& document, RolloutPhase phase);
void to_json(Json& document, OrderKind kind);

}  // namespace bacos::daemon
