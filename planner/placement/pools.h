// Groups alike disks, so that the linear programme stays small however large the cluster is.
#pragma once

#include <vector>

#include "planner/rules/inputs.h"

namespace bacos::planner {

struct Likeness {
  DeviceId id = 0;
  std::vector<int> kind;        // must be equal within a pool
  std::vector<double> figures;  // positive; must be close within a pool
};

// In a small cluster every disk is its own pool. In a large one figures may differ by half a
// percent, or by as much more as it takes to get down to a few hundred pools.
std::vector<std::vector<DeviceId>> pool_alike(const std::vector<Likeness>& disks);

}  // namespace bacos::planner
