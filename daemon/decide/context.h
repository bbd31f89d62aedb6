// What the parts of the control loop work on.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "daemon/observe/arrival.h"
#include "daemon/observe/observer.h"
#include "daemon/state/cluster.h"
#include "daemon/state/config.h"
#include "daemon/state/snapshot.h"
#include "daemon/storage/ledger.h"

namespace bacos::daemon {

inline constexpr const char* kSelf = "bacos";  // as an actor in the audit log

// Where a policy stands. The leader works it out, and tells the other daemons.
struct PolicyReport {
  planner::Outcome outcome = planner::Outcome::kNothingToDo;
  std::string reason = "starting";
  std::optional<Gate> gate;
  std::size_t replicas_in_flight = 0;
  double last_progress_s = 0;
  bool stalled = false;
  std::string blocked_order;  // why disks cannot join or leave as ordered
  planner::ReadWeights read_weights;
};

// The builder and ring files on this machine, as last read.
struct FileMemory {
  BlobId agree_with;         // the state's builder that they were found or made to match
  std::string foreign_ring;  // a ring file that bacos has neither made nor seen in use
  std::string foreign_ring_md5;
  std::string component_of;
  std::string problem;

  std::optional<std::string> why_untouchable() const {
    if (!problem.empty()) return problem;
    if (component_of.empty()) return std::nullopt;
    return "the builder is part of the composite ring " + component_of;
  }
};

// All that a daemon may forget about a policy: a restart or a new term resets it.
// Times are on the steady clock.
struct PolicyMemory {
  FileMemory files;
  PolicyReport report;

  BlobId awaited_ring;  // the live ring that the next five are about
  Arrival arrival;
  std::optional<double> ring_everywhere_s;
  std::optional<double> arrived_s;
  double worst_response_s = 0;
  int harmful_windows = 0;
  std::optional<double> progress_s;

  std::vector<ring::Partition> departing;  // in the next step
  Arrival departure;                       // checks that those are whole

  Failures publish_failures;
  double publish_again_s = 0;
  double step_again_s = 0;
  double plan_again_s = 0;
  double order_again_s = 0;

  std::string steered_for;  // what the read weights were computed from
  std::optional<planner::Calibration> calibration;
  std::string matrix_for;
  std::shared_ptr<const planner::Matrix> matrix;
  std::string outlook_for;
  std::shared_ptr<const AdviceBasis> outlook;
  double headroom_again_s = 0;

  void look_again_at_once() { step_again_s = plan_again_s = order_again_s = 0; }
};

struct Context {
  const Config& config;
  const Clock& clock;
  Cluster& cluster;
  Store& store;
  Ledger& ledger;
  const Observer& seen;
  std::map<int, PolicyMemory>& memories;
};

// One policy's part of it.
struct PolicyContext : Context {
  const PolicyConfig& policy;

  int index() const { return policy.storage.index; }
  PolicyState& state() const { return ledger.state().policies[index()]; }
  PolicyMemory& memory() const { return memories[index()]; }
  // Precondition: state().builder is set.
  const StoredBuilder& current() const { return ledger.builder(state().builder); }
  bool is_dead(const ring::Device& device) const { return ledger.state().is_dead(key_of(device)); }
  bool is_settled() const {
    return !state().live_ring.empty() && state().settled_ring == state().live_ring;
  }

  void record(const std::string& actor, const std::string& action,
              const std::string& reason) const {
    ledger.record({.actor = actor,
                   .action = action,
                   .policy = index(),
                   .ring_version = current().builder.version,
                   .reason = reason});
  }
};

// The policies whose builder has been read.
inline std::vector<PolicyContext> known_policies(const Context& context) {
  std::vector<PolicyContext> policies;
  for (const PolicyConfig& policy : context.config.policies) {
    const PolicyContext candidate{context, policy};
    if (!candidate.state().builder.empty()) policies.push_back(candidate);
  }
  return policies;
}

}  // namespace bacos::daemon
