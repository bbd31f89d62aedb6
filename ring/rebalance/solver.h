// Finds the table with the fewest moves that meets a Task. Internal to ring/.
//
// This is a minimum-cost flow: partitions supply replicas, which pass through the tiers' limits to
// the devices' quotas, and a replica costs 1 unless it stays put. It is solved in the primal-dual
// manner, on a graph that is never built. First each partition is made lawful with the fewest
// moves. Then excess flows from device to device along paths that cost 0, then 1, then 2 moves.
// Paths of one move are nearly all there is, and a sweep over the table finds them.
#pragma once

#include <cstdint>

#include "ring/rebalance/placement.h"
#include "ring/rebalance/random.h"

namespace bacos::ring {

// The result refers to the task.
Placement solve(const Task& task, std::uint64_t seed);

// Gives every replica a device and brings every partition within the tiers' limits, with the fewest
// moves, at the price of quotas if need be.
void repair_partitions(Placement& placement, Random& random);

// These two move replicas straight from devices over their quota to devices under it.
// Only those that have moved already, which costs nothing:
void redirect_moved_replicas(Placement& placement, Random& random);
// Any, as long as no partition then takes more than `max_rounds`:
void move_directly(Placement& placement, Random& random, int max_rounds);

}  // namespace bacos::ring
