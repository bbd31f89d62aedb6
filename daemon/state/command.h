// What an operator can ask of the daemon.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/error.h"
#include "daemon/state/cluster_file.h"

namespace bacos::daemon {

enum class Verb : std::uint8_t {
  kPlan,       // ring: plan now, for the workload at hand; may leave a proposal
  kRebalance,  // ring, alpha: plan now, and start at once
  kApprove,    // id of a proposal, alpha
  kReject,     // id of a proposal
  kPause,      // these four: id of a rollout
  kResume,
  kCancel,      // stops after the step in flight
  kRollback,    // a new rollout, to where that one began; only for a ring's latest
  kJoin,        // ring, devices, weight, lease_expires_s, force
  kDrain,       // devices, removes
  kEvacuate,    // the same, for dead ones
  kRelease,     // devices: forgets their orders and pins, so that the planner decides again
  kAccept,      // ring, partitions, which are disputed: takes them to be whole
  kReplace,     // devices: the old and the new; weight, force
  kReviewFile,  // file, reverts_drift, force: changes nothing
  kApplyFile,   // the same
  kForgetFile,
};

struct Command {
  Verb verb = Verb::kPlan;
  std::string actor;
  std::string reason;                 // the operator's own, for the audit log; may be empty
  std::string idempotency_key;        // may be empty
  std::optional<swift::RingId> ring;  // none: the default policy's
  std::int64_t id = 0;
  std::optional<double> alpha;  // none: as configured
  bool automatic_alpha = false;
  // To join, "r1z1-127.0.0.1:6200/sda"; otherwise any search value of swift-ring-builder.
  std::vector<std::string> devices;
  double weight = 0;
  std::optional<double> lease_expires_s;
  std::vector<std::uint32_t> partitions;
  // A rollback goes ahead although it has a price; a disk joins although it is not seen mounted.
  bool force = false;
  bool removes = false;  // from every ring, once the disks are empty
  ClusterFileBlob file;
  bool reverts_drift = false;
};

// These only restrain a rollout or let it go on, and so wait for nothing that a worker does.
inline bool is_urgent(const Command& command) {
  return command.verb == Verb::kPause || command.verb == Verb::kResume ||
         command.verb == Verb::kCancel;
}

// The operator's own words, if there are any, after the daemon's.
inline std::string with_operators_reason(const std::string& what, const Command& command) {
  return command.reason.empty() ? what : what + " (" + command.reason + ")";
}

struct CommandResult {
  std::string message;
  std::int64_t subject_id = 0;     // the proposal of kPlan, else the rollout; 0 if there is none
  std::vector<std::string> disks;  // that the command named, as "host/device"
  std::shared_ptr<const FileReview> review = {};
  bool refills = false;  // a replacement by new disks in the same slots
};

// The id or the device that a command names does not exist.
class NotFound : public InputError {
 public:
  using InputError::InputError;
};

}  // namespace bacos::daemon
