// Assigns replicas to devices with as few moves as it can. Pure and deterministic: the result
// depends on the builder and the options alone.
//
// A table that already meets its weights and is as dispersed as they allow is left alone, whoever
// wrote it. Throws, changing nothing, if the builder is frozen (see why_frozen) or has fewer
// devices with weight than replicas.
#pragma once

#include <cstddef>
#include <cstdint>

#include "ring/diff.h"
#include "ring/ring.h"

namespace bacos::ring {

struct RebalanceOptions {
  std::uint64_t seed = 0;
  std::int64_t now_s = 0;  // Unix time, for min_part_hours
  // No partition ends in fewer regions, zones or servers than before, even if weights then cannot
  // be met. Replicas of removed devices are exempt where no such place is left.
  bool keep_domains = false;
};

struct RebalanceResult {
  Diff diff;
  std::size_t devices_removed = 0;
  std::size_t moves_waiting = 0;  // left for later rounds; 0 once the ring has settled
  bool changed = false;           // the builder differs and should be saved with its ring
};

// One round. Moves at most one replica of a partition, and none within min_part_hours of its last
// move; replicas of removed devices and new replicas are placed regardless. Records the moves,
// turns removed devices into holes and raises the version. If nothing changed, the builder is
// exactly as it was.
RebalanceResult rebalance(Builder& builder, const RebalanceOptions& options);

}  // namespace bacos::ring
