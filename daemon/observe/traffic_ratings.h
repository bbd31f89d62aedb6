// Rates disks by the reads that proxies have timed, for as long as fio has not measured them.
#pragma once

#include <cstdint>
#include <map>

#include "daemon/observe/seen_disks.h"

namespace bacos::daemon {

class TrafficRatings {
 public:
  // Once a window, so that few reads count twice.
  void learn(const std::map<DiskKey, PooledTraffic>& traffic);
  // Grows whenever a rating appears or changes.
  std::int64_t version() const { return version_; }
  // Adds the disks that have no measurement. Swift and the page cache are in these times and not
  // in fio's, so they are scaled by how the two compare on the disks that have both.
  Measurements completing(Measurements measured) const;

 private:
  struct Rating {
    classifier::TimeHistogram unused;  // the reads since it was last worked out
    double iops = 0;
  };

  std::map<DiskKey, Rating> ratings_;
  std::int64_t version_ = 0;
};

}  // namespace bacos::daemon
