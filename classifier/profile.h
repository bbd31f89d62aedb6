// A workload over time and over the ring: what `bacos profile` finds. docs/profile.md has the
// format.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "classifier/hot_names.h"
#include "classifier/phases.h"

namespace bacos::classifier {

struct HourOfDay {
  RequestTotals totals;
  double seconds = 0;  // for how long this hour was observed, over all days
};

struct PartitionHeat {
  int policy = 0;
  std::uint32_t partition = 0;
  std::uint64_t reads = 0;
  std::uint64_t writes = 0;
};

// Requests that reach a disk if reads pick their replicas at random.
struct DiskHeat {
  std::string name;  // "ip/device"
  double reads = 0;
  double writes = 0;
};

inline constexpr std::size_t kKeptObjects = 100;
inline constexpr std::size_t kKeptPartitions = 1000;

struct Profile {
  TrafficTotals totals;
  std::uint64_t subrequests = 0;
  std::uint64_t other_requests = 0;  // not for an object, turned away, or of another policy
  Stretch span;
  std::int64_t window_seconds = 0;
  std::vector<Phase> phases;
  std::array<HourOfDay, 24> hours;  // UTC
  // All three hottest first. Partitions and disks are known only with the rings.
  std::vector<HotName> objects;
  std::vector<PartitionHeat> partitions;
  std::vector<DiskHeat> disks;
  std::string assumptions;
  std::vector<std::string> warnings;  // such as a log that could not be read to its end

  TrafficRates workload() const {
    return rates_of(totals.all_policies(), span.end_s - span.start_s);
  }
  // The phase's part of all phases' weight, from 0 to 1.
  double weight_share(const Phase& phase) const;
  // Whether most of each hour of the day was observed.
  bool covers_the_day() const;
};

}  // namespace bacos::classifier
