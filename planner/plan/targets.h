// The builders that plans aim at. Each is one that next_step() can reach.
#pragma once

#include <optional>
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

// As near to `weights` (by device id) as the limits allow. Only the devices whose weight changes go
// to their share, and those `named` (by default all) that are far from it; the others just give or
// take the difference. The builder has the weights if they describe its table, and else the nearest
// that do. Throws Refusal if fewer devices have a weight than there are replicas.
WeightedTarget weighted_target(const ring::Builder& builder, const PlanRequest& request,
                               const std::vector<double>& weights, const std::set<DeviceId>& dead,
                               const std::optional<std::set<DeviceId>>& named = std::nullopt);

}  // namespace bacos::planner
