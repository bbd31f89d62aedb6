// The disks as all proxies with live routing see them.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "classifier/slow_disks.h"
#include "daemon/observe/disk_ratings.h"
#include "planner/model/calibration.h"
#include "swift/telemetry/routing_watch.h"

namespace bacos::daemon {

// Of a disk's object server, or of its busiest server if it serves no objects. The times are
// absent without a read that returned data.
struct ReadsSeen {
  double requests_per_second = 0;
  double reads_per_second = 0;
  double errors_per_second = 0;
  std::optional<double> first_byte_s;  // the median
  std::optional<double> first_byte_p99_s;
  std::optional<double> service_s;  // the median, without the queue
  std::optional<classifier::SlowDisk> slow;
};

struct SeenDisks {
  double seconds = 0;        // that the longest window covers
  bool routed_live = false;  // else the proxies only measure
  std::map<DiskKey, ReadsSeen> disks;
};

// Its counts are sums over the proxies, and so are the rates.
struct PooledTraffic {
  classifier::DiskTraffic counts;
  ReadsSeen rates;
};

std::map<DiskKey, PooledTraffic> pool_traffic(const std::vector<swift::RoutingWindow>& windows);

// A disk is compared only with those of its measured class. Where agents count the disks' I/O,
// that is the throughput, since it includes replication and audits.
std::map<DiskKey, ReadsSeen> judge_disks(const std::map<DiskKey, PooledTraffic>& traffic,
                                         const DiskRatings& ratings,
                                         const std::map<DiskKey, planner::UsedIops>& used_iops);

}  // namespace bacos::daemon
