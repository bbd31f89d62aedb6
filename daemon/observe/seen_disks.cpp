#include "daemon/observe/seen_disks.h"

#include <tuple>

namespace bacos::daemon {
namespace {

std::optional<double> quantile_if_any(const classifier::TimeHistogram& times, double share) {
  return times.total() == 0 ? std::nullopt : std::optional(times.quantile_s(share));
}

}  // namespace

std::map<DiskKey, PooledTraffic> pool_traffic(const std::vector<swift::RoutingWindow>& windows) {
  std::map<std::pair<DiskKey, std::string>, PooledTraffic> servers;
  for (const swift::RoutingWindow& window : windows) {
    for (const classifier::DiskTraffic& disk : window.state.disks) {
      if (disk.requests() == 0 || window.seconds <= 0) continue;
      PooledTraffic& sum = servers[{{disk.ip, disk.device}, disk.server}];
      sum.counts.server = disk.server;
      sum.counts.add(disk);
      sum.rates.requests_per_second += static_cast<double>(disk.requests()) / window.seconds;
      sum.rates.reads_per_second += static_cast<double>(disk.reads()) / window.seconds;
      sum.rates.errors_per_second += disk.errors / window.seconds;
    }
  }
  const auto rank = [](const PooledTraffic& traffic) {
    return std::tuple(traffic.counts.server == "object", traffic.counts.requests());
  };
  std::map<DiskKey, PooledTraffic> disks;
  for (auto& [name, traffic] : servers) {
    PooledTraffic& chosen = disks[name.first];
    if (rank(traffic) > rank(chosen)) chosen = std::move(traffic);
  }
  return disks;
}

std::map<DiskKey, ReadsSeen> judge_disks(const std::map<DiskKey, PooledTraffic>& traffic,
                                         const DiskRatings& ratings,
                                         const std::map<DiskKey, planner::UsedIops>& used_iops) {
  std::map<DiskKey, ReadsSeen> disks;
  std::vector<classifier::DiskSpeed> speeds;
  std::vector<ReadsSeen*> judged;
  for (const auto& [key, pooled] : traffic) {
    ReadsSeen& seen = disks[key] = pooled.rates;
    seen.first_byte_s = quantile_if_any(pooled.counts.first_byte, 0.5);
    seen.first_byte_p99_s = quantile_if_any(pooled.counts.first_byte, 0.99);
    seen.service_s = quantile_if_any(pooled.counts.service, 0.5);
    const auto used = used_iops.find(key);
    const bool is_counted = used != used_iops.end();
    // A rating from traffic would put an ill disk in a class of its own.
    const std::string measured_class = ratings.has_measured(key) ? ratings.class_name(key) : "";
    speeds.push_back(
        {pooled.counts.server + (is_counted ? " counted " : " ") + measured_class,
         is_counted ? used->second.reads + used->second.writes : seen.requests_per_second,
         pooled.counts.service, pooled.counts.first_byte});
    judged.push_back(&seen);
  }
  for (const classifier::SlowDisk& slow : classifier::slow_disks(speeds))
    judged[slow.disk]->slow = slow;
  return disks;
}

}  // namespace bacos::daemon
