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

// Whether so little is still on its way, or for so long, that the next step need not wait for it.
bool only_stragglers_are_left(const RingSituation& ring);

// The rollout's moves that have been made and seen in place.
std::size_t moves_arrived(const RingSituation& ring, const Rollout& rollout);

HeldPartitions held_partitions(const RingSituation& ring);

}  // namespace bacos::daemon
