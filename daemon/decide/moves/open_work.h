// What the orders and the wishes still ask of one ring.
#pragma once

#include <string>
#include <vector>

#include "daemon/decide/draft/jobs.h"

namespace bacos::daemon {

struct OpenWork {
  job::PlanOrders request;
  std::vector<std::string> for_dead;  // a phrase for each disk
  std::vector<std::string> for_others;

  bool empty() const { return for_dead.empty() && for_others.empty(); }
  // For the log. An evacuation names the other changes only if it takes them along.
  std::string aim(bool with_others) const;
};

// All that can be planned together now. Moves come first, and removals when none is left. While a
// disk that is to join is being measured the other changes wait for it, so that nothing moves
// twice; dead and leased disks wait for nothing.
OpenWork open_work(const RingSituation& ring);

// Whether the device has this weight, and holds nothing if that is 0.
bool is_met(const RingSituation& ring, ring::DeviceId id, double weight);

// Whether the ring keeps no replica on the disk, and has seen all that it held arrive elsewhere.
bool has_let_go(const RingSituation& ring, const DiskKey& disk);

// As by a rollback that began while the empty disk was still being inspected.
bool is_to_be_refilled(const RingSituation& ring, const DiskKey& disk);

}  // namespace bacos::daemon
