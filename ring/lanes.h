// One number for each level of failure domain, handled in a single instruction. Internal to ring/.
#pragma once

#include <bit>
#include <cstdint>

#include "ring/domains.h"

namespace bacos::ring {

// Indexed by Level. A comparison gives -1 in the lanes where it holds, and 0 in the others.
using Lanes = std::int32_t __attribute__((vector_size(kLevelCount * sizeof(std::int32_t))));

inline Lanes to_lanes(const Domains::Path& path) {
  return std::bit_cast<Lanes>(path);
}

// How many of the paths before `index` share each of its tiers.
inline Lanes earlier_in_same_tiers(const Lanes* paths, std::size_t index) {
  Lanes count{};
  for (std::size_t earlier = 0; earlier < index; ++earlier) count -= paths[earlier] == paths[index];
  return count;
}

}  // namespace bacos::ring
