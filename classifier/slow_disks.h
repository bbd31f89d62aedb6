// Names the disks that are slower than their peers at like throughput. Pure.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "classifier/disk_traffic.h"

namespace bacos::classifier {

// One disk over a window that is the same for all.
struct DiskSpeed {
  std::string group;  // only disks that should be equally fast share one
  // All the work that is known, and best the kernel's count, since it includes replication.
  double requests_per_second = 0;
  TimeHistogram service;
  TimeHistogram first_byte = {};
};

struct SlowDisk {
  std::size_t disk = 0;  // its place in the input
  std::uint64_t reads = 0;
  double service_s = 0;  // the median, as is the peers'
  std::size_t peers = 0;
  double peers_service_s = 0;
  double peers_requests_per_second = 0;  // the mean
};

// The slowest first. A disk's peers are those of its group that come nearest to its throughput
// without being much less busy, so a disk that is merely the busiest has none. It is named when
// its usual read takes twice as long as theirs and longer than nine in ten of theirs, chance
// cannot explain that, and at most a quarter of the group is about as slow.
std::vector<SlowDisk> slow_disks(const std::vector<DiskSpeed>& disks);

// Whether there are enough reads to say anything about the disk.
bool can_be_judged(const DiskSpeed& disk);

}  // namespace bacos::classifier
