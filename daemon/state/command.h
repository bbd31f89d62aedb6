// What an operator can ask of the daemon.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/error.h"

namespace bacos::daemon {

enum class Verb : std::uint8_t {
  kPlan,       // policy: plan now, for the workload at hand; may leave a proposal
  kRebalance,  // policy, alpha: plan now, and start at once
  kApprove,    // id of a proposal, alpha
  kReject,     // id of a proposal
  kPause,      // these four: id of a rollout
  kResume,
  kCancel,    // stops after the step in flight
  kRollback,  // a new rollout, to where that one began; only for a policy's latest
  kJoin,      // policy, devices, weight, lease_expires_s
  kDrain,     // devices
  kEvacuate,  // devices, which are dead
  kRelease,   // devices: forgets their orders and pins, so that the planner decides again
};

struct Command {
  Verb verb = Verb::kPlan;
  std::string actor;
  std::string reason;           // the operator's own, for the audit log; may be empty
  std::string idempotency_key;  // may be empty
  std::optional<int> policy;    // none: the default policy
  std::int64_t id = 0;
  std::optional<double> alpha;  // none: as configured
  bool automatic_alpha = false;
  // To join, "r1z1-127.0.0.1:6200/sda"; otherwise any search value of swift-ring-builder.
  std::vector<std::string> devices;
  double weight = 0;
  std::optional<double> lease_expires_s;
};

struct CommandResult {
  std::string message;
  std::int64_t subject_id = 0;  // the proposal of kPlan, else the rollout; 0 if there is none
};

// The id or the device that a command names does not exist.
class NotFound : public InputError {
 public:
  using InputError::InputError;
};

}  // namespace bacos::daemon
