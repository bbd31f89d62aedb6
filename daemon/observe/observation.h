// One cycle's look at nodes, disks, traffic and measurements.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "daemon/observe/cluster.h"
#include "daemon/observe/disk_ratings.h"
#include "daemon/observe/disk_watch.h"
#include "daemon/observe/seen_disks.h"
#include "daemon/observe/traffic/heat_log.h"
#include "daemon/observe/traffic/workload_log.h"
#include "daemon/state/blob.h"

namespace bacos::daemon {

using UsedIopsByDisk = std::map<DiskKey, planner::UsedIops>;

// Immutable once the observer has made it.
struct Observation {
  std::int64_t cycle = 0;    // counts observations; 0 before the first
  std::int64_t windows = 0;  // of traffic, that have ended since the daemon started
  double started_s = 0;      // on the steady clock

  std::vector<Node> nodes;
  Survey survey;
  std::set<DiskKey> slow_disks;  // far below their rating, as their agents find
  UsedIopsByDisk used_iops;      // where there is an agent
  // The same over just the last window, to be set against its traffic.
  std::shared_ptr<const UsedIopsByDisk> window_iops = std::make_shared<UsedIopsByDisk>();
  std::shared_ptr<const SeenDisks> seen = std::make_shared<SeenDisks>();

  WorkloadLog traffic{{}};
  std::vector<std::string> telemetry_problems;
  // As of the last window, for the rings whose objects a log has named.
  std::map<RingId, std::shared_ptr<const HeatLog>> heat;

  std::shared_ptr<const DiskRatings> ratings = std::make_shared<DiskRatings>();
  Blob<Unparsed> measurements;          // behind the ratings; only where daemons share them
  std::int64_t knowledge_version = -1;  // grows when the ratings may have changed

  // A host that was not asked has an error.
  const NodeStatus& node(const std::string& host) const {
    static const NodeStatus kNotAsked{.error = "it has not been asked yet"};
    const auto found = survey.find(host);
    return found == survey.end() ? kNotAsked : found->second;
  }

  // Null while its node does not answer, or does not know the disk.
  const DiskStatus* disk(const DiskKey& key) const {
    const NodeStatus& status = node(key.host);
    const auto found = status.disks.find(key.device);
    return found == status.disks.end() ? nullptr : &found->second;
  }

  // By their agents' word or by the proxies'.
  std::set<DiskKey> all_slow_disks() const {
    std::set<DiskKey> slow = slow_disks;
    for (const auto& [key, reads] : seen->disks) {
      if (reads.slow) slow.insert(key);
    }
    return slow;
  }

  bool is_mounted(const DiskKey& key) const { return disk(key) != nullptr && disk(key)->mounted; }
};

}  // namespace bacos::daemon
