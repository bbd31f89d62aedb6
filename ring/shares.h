// How many replicas of an average partition each tier should hold, by Swift's rules.
// Internal to ring/.
#pragma once

#include <cmath>
#include <vector>

#include "ring/domains.h"

namespace bacos::ring {

// By TierId. A tier's share is the sum of its children's, and no device's is above 1.
using Shares = std::vector<double>;

// A share this close to a whole number is that number.
inline constexpr double kShareTolerance = 1e-9;

inline int whole_below(double share) {
  return static_cast<int>(std::floor(share + kShareTolerance));
}

inline int whole_above(double share) {
  return static_cast<int>(std::ceil(share - kShareTolerance));
}

bool has_enough_devices(const Domains& domains, double replicas);

// Between the shares that weights ask for and those that dispersion asks for, as far towards the
// latter as the overload permits. Throws Refusal without enough devices.
Shares target_shares(const Domains& domains, double replicas, double overload);

// By TierId: whole replicas. Each child is rounded down, and what is left goes round them from the
// smallest up.
std::vector<int> round_as_swift_does(const Domains& domains, const Shares& shares, int part_power,
                                     double replicas);

// The overload that reaches the shares that dispersion asks for. Requires enough devices.
double overload_for_dispersion(const Domains& domains, double replicas);

// The nearest shares that do not plainly force a partition of `table` into fewer failure domains.
// Entries of kNoDevice count as free to go anywhere.
Shares shares_keeping_domains(const Domains& domains, const Shares& targets, const Table& table);

}  // namespace bacos::ring
