// Weights that describe a table, so that the next rebalance leaves it alone. Pure. The builders
// must have a table.
#pragma once

#include <cstdint>
#include <set>
#include <vector>

#include "ring/ring.h"

namespace bacos::ring {

// By device id: what swift-ring-builder aims at, with the overload and its own rounding. Throws
// Refusal if there are fewer devices with weight than replicas.
std::vector<std::int64_t> counts_swift_wants(const Builder& builder);

// The replicas that devices hold beyond those counts, which the next rebalance would move. 0 if
// there are too few devices with weight for one.
std::int64_t surplus_replicas(const Builder& builder);

// A surplus that is too small to change an operator's weights for: a quarter of a percent.
std::int64_t negligible_surplus(const Builder& builder);

// Changes as few weights as it can, to numbers as round as it can, until the surplus is at most
// `tolerated_surplus` or as low as it gets. Devices with the weight and the count that they have in
// `before` are the last to change. Those that are pinned, weightless or empty never do.
void weigh_to_table(Builder& builder, const Ring& before, std::int64_t tolerated_surplus,
                    const std::set<DeviceId>& pinned = {});

}  // namespace bacos::ring
