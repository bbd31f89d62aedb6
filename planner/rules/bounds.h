// How many replicas each tier may hold, and whole numbers of replicas within those bounds.
#pragma once

#include <vector>

#include "planner/rules/safety.h"

namespace bacos::planner {

// By tier id. The present counts always lie within them.
struct Bounds {
  Counts least;
  Counts most;
};

// What moves that are each harmless can reach, or any moves if dispersion may be lost. `room` is
// the replicas that each device may gain. The bounds are necessary, and nearly always sufficient.
Bounds tier_bounds(const ring::Ring& ring, const DomainRules& rules, const Counts& room,
                   bool allow_dispersion_loss);

// By tier id, from values by device id.
template <typename Value>
std::vector<Value> tier_sums(const ring::Domains& domains, const std::vector<Value>& by_device) {
  const std::vector<ring::Tier>& tiers = domains.tiers();
  std::vector<Value> sums(tiers.size());
  for (std::size_t tier = tiers.size(); tier-- > 1;) {
    if (tiers[tier].children.empty()) sums[tier] = by_device[tiers[tier].device];
    sums[tiers[tier].parent] += sums[tier];
  }
  return sums;
}

// By device id: `total` replicas in proportion to the weights, as far as the bounds allow. A
// weightless device keeps only what has no other place.
std::vector<double> proportional_counts(const ring::Domains& domains, const Bounds& bounds,
                                        const std::vector<double>& weights, double total);

// The same with the fewest moves from `held`. Devices that `change` get their `goals`, which must
// be within the bounds. What those give or take goes to the others that are furthest below their
// goals, or comes from those furthest above; no device does both.
std::vector<double> nearest_counts(const ring::Domains& domains, const Bounds& bounds,
                                   const Counts& held, const std::vector<double>& goals,
                                   const std::vector<bool>& changes);

// Rounds so that every tier's sum is the floor or the ceiling of its exact one.
Counts round_counts(const ring::Domains& domains, const std::vector<double>& exact);

}  // namespace bacos::planner
