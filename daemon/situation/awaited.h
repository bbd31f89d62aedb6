// Which partitions are waited for, and which of them wait alone.
#pragma once

#include <memory>
#include <vector>

#include "daemon/situation/situation.h"

namespace bacos::daemon {

// What is left of the live ring's moves: the memory's list, or else the state's.
// Precondition: there is a live ring.
std::shared_ptr<const Arrival> awaited_partitions(const RingSituation& ring);

// For a ring with no known past: the partitions that the builder moved in the last week.
Arrival recently_moved(const RingSituation& ring, const ring::Ring& live);

// Those that the next step must leave alone, in order.
std::vector<ring::Partition> partitions_to_hold(const RingSituation& ring);

HeldPartitions held_partitions(const RingSituation& ring);

}  // namespace bacos::daemon
