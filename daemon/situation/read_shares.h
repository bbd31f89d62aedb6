// Where a ring's reads go today.
#pragma once

#include <stop_token>

#include "daemon/situation/situation.h"

namespace bacos::daemon {

// Neither the kernel nor a proxy's counts of a disk say which policy a request was for.
bool has_disks_to_itself(const RingSituation& ring);

// The daemon's own read weights; or, under live routing, those that explain what the proxies count.
planner::ReadWeights read_weights_in_force(const RingSituation& ring,
                                           const planner::Conditions& conditions,
                                           const std::stop_token& stop);

}  // namespace bacos::daemon
