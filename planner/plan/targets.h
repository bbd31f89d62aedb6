// The builders that plans aim at. Each is one that next_step() can reach.
#pragma once

#include <set>
#include <vector>

#include "planner/plan/plan_values.h"
#include "ring/ring.h"

namespace bacos::planner {

// The model's best, with weights that describe it.
ring::Builder optimised_target(const ring::Builder& builder, const PlanRequest& request);

struct WeightedTarget {
  ring::Builder builder;
  double replicas_refused = 0;  // the further moves that the weights ask for
};

// As near to `weights` (by device id) as the limits allow, with no move that the `changes` of some
// devices do not need. The builder has those weights if they describe its table, and else the
// nearest that do. Throws Refusal if fewer devices have a weight than there are replicas.
WeightedTarget weighted_target(const ring::Builder& builder, const PlanRequest& request,
                               const std::vector<double>& weights, const std::vector<bool>& changes,
                               const std::set<DeviceId>& dead);

}  // namespace bacos::planner
