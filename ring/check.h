// Whether a ring is sound, and whether it may be changed. Pure.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "ring/ring.h"

namespace bacos::ring {

// One sentence per kind of fault, with its first place and its count; empty if the ring is safe
// to publish. Finds short rows, entries that name no device, a device twice in a partition and
// malformed devices. Poor balance or dispersion is no fault.
std::vector<std::string> faults(const Ring& ring);

// The same for a builder, whose table may be empty or may lag behind a new replica count.
std::vector<std::string> faults(const Builder& builder);

// Old releases of Swift put a device into a partition twice when it had too few. Such a ring still
// works, and a rebalance repairs it. These are faults() without that kind.
std::vector<std::string> without_doubled_devices(std::vector<std::string> found);

// Takes the repeats out of the table, which a rebalance then assigns as new replicas.
void unassign_doubled_devices(Table& table);

// 0, or a number that sums and shares cannot overflow or lose.
inline bool is_valid_weight(double weight) {
  return weight == 0 || (weight >= 1e-30 && weight <= 1e30);
}

// Why no table of this size is supported, if none is.
std::optional<std::string> size_fault(std::int64_t part_power, double replicas);

// Disks that are listed under two ids. Swift accepts that, but may put two replicas on the disk.
std::vector<std::string> disks_listed_twice(const Ring& ring);

// Why bacos must leave this builder alone (part of a composite ring, or in the middle of a
// part-power increase), if it must.
std::optional<std::string> why_frozen(const Builder& builder);

// Throws Refusal with that reason.
void refuse_if_frozen(const Builder& builder);

}  // namespace bacos::ring
