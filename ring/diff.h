// What differs between two tables of one part power. Pure.
#pragma once

#include <cstddef>
#include <vector>

#include "ring/ring.h"

namespace bacos::ring {

// `from` is kNoDevice for a replica that is new, `to` for one that is dropped.
struct Move {
  Partition partition = 0;
  std::uint16_t row = 0;
  DeviceId from = kNoDevice;
  DeviceId to = kNoDevice;

  bool operator==(const Move&) const = default;
};

struct Diff {
  std::size_t replicas_moved = 0;  // entries that now name another device
  std::size_t replicas_added = 0;
  std::size_t replicas_dropped = 0;
  std::size_t partitions_changed = 0;
  std::size_t most_moved_in_one_partition = 0;

  bool operator==(const Diff&) const = default;
};

Diff diff(const Table& before, const Table& after);

// Every changed entry, ordered by partition and then row.
std::vector<Move> moves_between(const Table& before, const Table& after);

// Partitions that span fewer regions, zones or servers in `after` than in `before`.
// Both rings must be free of faults.
std::size_t partitions_losing_domains(const Ring& before, const Ring& after);

}  // namespace bacos::ring
