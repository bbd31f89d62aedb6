// Chooses the next step of one ring, after asking whether the last has arrived. Writes nothing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "setup/cluster/cluster_plan.h"

namespace bacos::setup {

struct RingStep {
  enum class Status : std::uint8_t {
    kDone,      // the ring matches the file, and its data is in place
    kArriving,  // it matches, but the last step is not yet deployed or has not arrived
    kWritten,
    kWaiting,  // time or replication will let it go on
    kBlocked,  // the operator must act
    kRefused,  // the file is refused, for this ring or another
  };

  std::string ring;
  Status status = Status::kDone;
  std::string reason;
  std::optional<ring::Builder> builder;  // if kWritten
  StepRecord record;                     // what to remember from now on
  std::size_t replicas_moved = 0;
  std::size_t replicas_restored = 0;  // of those: the ones that were on failed disks
  std::size_t replicas_left = 0;
  std::size_t partitions_held = 0;
  std::vector<std::string> removed;  // disks, by label
  std::optional<std::int64_t> wait_seconds;
};

// Requires a plan with no refusal. Asks the servers if the request says so.
RingStep choose_ring_step(const PlannedRing& planned, const ClusterRequest& request);

}  // namespace bacos::setup
