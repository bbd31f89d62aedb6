// One safe step from a builder towards a target.
#pragma once

#include <cstddef>

#include "planner/steps/step.h"

namespace bacos::planner {

// The replicas that must be copied to turn one table into the other. Under replication the order of
// a partition's replicas does not matter.
std::size_t count_moves(const ring::Table& from, const ring::Table& to, const Policy& policy);

// The share alpha of a whole move, rounded up. Throws InputError unless 0 < alpha <= 1.
std::size_t move_budget(std::size_t total_moves, double alpha);

// Trusts nothing about the target. A step moves at most one replica of a partition, honours
// min_part_hours, keeps fragments in their rows, and takes no disk past the fill limit although
// nothing has left it yet. No partition loses a failure domain unless the limits allow it: to roll
// back exactly to a less dispersed ring, allow it. The last step has the target's weights, and
// the others have weights that describe their tables, so that a rebalance leaves them alone.
// Partitions whose data has not arrived must be `held`. Throws Refusal if `current` is frozen, or
// if the two differ in shape or in which disk an id names.
Step next_step(const ring::Builder& current, const ring::Builder& target,
               const StepRequest& request);

}  // namespace bacos::planner
