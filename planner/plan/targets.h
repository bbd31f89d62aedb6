// The builders that plans aim at. Each is one that next_step() can reach.
#pragma once

#include <set>
#include <vector>

#include "planner/plan/plan_values.h"
#include "ring/ring.h"

namespace bacos::planner {

// The model's best, with weights in proportion to what each device then holds.
ring::Builder optimised_target(const ring::Builder& builder, const PlanRequest& request);

struct WeightedTarget {
  ring::Builder builder;        // with the weights as given
  std::vector<double> counts;   // by device id: what the limits allow, unrounded
  double replicas_refused = 0;  // the further moves that the weights ask for
};

// As near to `weights` (by device id) as the limits allow. Throws Refusal if fewer devices have a
// weight than there are replicas.
WeightedTarget weighted_target(const ring::Builder& builder, const PlanRequest& request,
                               const std::vector<double>& weights, const std::set<DeviceId>& dead);

// Shares the builder's total weight out by `counts`, so that a later rebalance leaves the table be.
// Weightless devices stay so, and one that is pinned or holds nothing keeps its weight.
void weigh_by_counts(ring::Builder& builder, const std::vector<double>& counts,
                     const std::set<DeviceId>& pinned);

}  // namespace bacos::planner
