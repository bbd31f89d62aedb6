// Figures about a ring or a builder, by Swift's definitions. Pure.
// Entries that name no device are left out of every figure; faults() reports them.
#pragma once

#include <cstddef>
#include <vector>

#include "ring/ring.h"

namespace bacos::ring {

// The balance of a weightless device that still holds replicas.
inline constexpr double kMaxBalance = 999.99;

// Replicas held, by device id (Swift's `parts`).
std::vector<std::size_t> replica_counts(const Ring& ring);

// By device id: the percentage by which a device is over (+) or under (-) its weight's share.
std::vector<double> device_balances(const Ring& ring);

// The largest of those, without its sign.
double balance(const Ring& ring);

// The percentage of replicas that share a failure domain which they need not share.
double dispersion(const Ring& ring);

// The dispersion, and the counts behind it.
struct Spread {
  double dispersion = 0;
  // [tier][n]: partitions with n replicas in the tier, for the tiers of Domains(ring.devices)
  // below the root.
  std::vector<std::vector<std::size_t>> partitions_by_count;
};
Spread spread(const Ring& ring);

// The overload at which weights no longer stand in the way of dispersion.
double required_overload(const Ring& ring);

// By device id: the replicas that weights and overload ask for, unrounded. A rebalance aims at
// the ceiling of each, or one less. Throws if there are fewer devices with weight than replicas.
std::vector<double> target_counts(const Builder& builder);

}  // namespace bacos::ring
