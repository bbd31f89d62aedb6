// Which replica a read should try first.
#pragma once

#include <set>
#include <stop_token>
#include <string>

#include "planner/rules/inputs.h"
#include "ring/ring.h"

namespace bacos::planner {

// Weights that load the disks evenly, sparing the slow ones a little. Devices in `avoid` (slow,
// dead or still receiving) get a weight far below all others. Empty where steering gains
// nothing. Throws as predict() does.
ReadWeights best_read_weights(const ring::Ring& ring, const Conditions& conditions,
                              const std::set<DeviceId>& avoid = {},
                              const std::stop_token& stop = {});

// The best that a stock proxy can do, with sorting_method = affinity.
struct ReadAffinity {
  std::string setting;  // such as "r1z1=100, r1z2=200"; empty if shuffling is as good
  double requests_per_second = 0;
  double response_seconds = 0;
};
ReadAffinity best_read_affinity(const ring::Ring& ring, const Conditions& conditions,
                                const std::stop_token& stop = {});

}  // namespace bacos::planner
