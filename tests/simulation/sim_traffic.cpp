#include "tests/simulation/sim_traffic.h"

#include <algorithm>
#include <cmath>

namespace bacos::simulation {
namespace {

constexpr double kIosPerWrite = 3;
constexpr double kUnqueuedSeconds = 0.02;
constexpr double kObjectBytes = 4096;

classifier::TimeHistogram all_taking(double seconds, double count) {
  classifier::TimeHistogram times;
  const double bucket = std::ceil(3 * std::log2(seconds / 0.0005));
  times.counts.at(static_cast<std::size_t>(std::clamp(bucket, 0.0, 47.0))) =
      static_cast<std::uint32_t>(count);
  return times;
}

}  // namespace

void SimTraffic::update() {
  if (computed_at_change_ == swift_.changes && computed_for_ == clients) return;
  computed_at_change_ = swift_.changes;
  computed_for_ = clients;
  SimNode& proxy = swift_.nodes.at(kProxy);
  const ring::Ring& ring = proxy.loaded.at(0)->ring;
  std::vector<double> weights(ring.devices.size(), 1);
  for (const auto& [id, weight] : proxy.read_weights[0]) {
    if (id < weights.size()) weights[id] = std::max(weight, 1e-12);
  }
  std::vector<Ios> by_id(ring.devices.size());
  const double per_partition = 1 / static_cast<double>(ring.partition_count());
  for (ring::Partition partition = 0; partition < ring.partition_count(); ++partition) {
    double sum = 0;
    for (const ring::Row& row : ring.table) sum += weights[row[partition]];
    const double of_reads = (1 - clients.hot_share) * per_partition +
                            (partition == clients.hot_partition ? clients.hot_share : 0);
    for (const ring::Row& row : ring.table) {
      by_id[row[partition]].reads += of_reads * clients.read_share * weights[row[partition]] / sum;
      by_id[row[partition]].writes += per_partition * (1 - clients.read_share) * kIosPerWrite;
    }
  }
  ios_.clear();
  requests_per_second_ = clients.count / kUnqueuedSeconds;
  for (const std::optional<ring::Device>& device : ring.devices) {
    if (!device) continue;
    const Ios& ios = ios_[daemon::key_of(*device)] = by_id[device->id];
    const SimDisk& disk = swift_.disk_of(*device);
    const double busiest = std::max({ios.reads, ios.writes, 1e-12});
    requests_per_second_ = std::min(requests_per_second_, disk.spec.iops * disk.speed / busiest);
  }
  requests_per_second_ = clients.offered_per_second > 0 ? clients.offered_per_second
                                                        : requests_per_second_ / clients.slowdown;
}

double SimTraffic::requests_per_second() {
  update();
  return requests_per_second_;
}

classifier::TrafficTotals SimTraffic::totals(double seconds) {
  const double requests = requests_per_second() * seconds;
  const double wait_seconds = clients.offered_per_second > 0
                                  ? kUnqueuedSeconds * clients.slowdown
                                  : clients.count / requests_per_second();
  const double reads = requests * clients.read_share;
  const double writes = requests - reads;
  classifier::TrafficTotals totals{
      .policies = {{0,
                    {reads, writes, requests * clients.error_rate,
                     reads * wait_seconds + seconds * clients.download_seconds,
                     writes * wait_seconds, requests, requests * kObjectBytes}}},
      .lines = static_cast<std::uint64_t>(requests)};
  totals.latencies[0].reads.add(wait_seconds, reads);
  totals.latencies[0].writes.add(wait_seconds, writes);
  return totals;
}

agent::DiskActivity SimTraffic::activity(const daemon::DiskKey& disk) {
  const double rate = requests_per_second();
  const SimDisk& simulated = swift_.disks.at(disk);
  const double iops = simulated.spec.iops * simulated.speed;
  const Ios ios = ios_[disk];
  const double busy = std::min(1.0, rate * std::max(ios.reads, ios.writes) / iops);
  const double queued = busy > 0.95 ? clients.count : 1;
  return {rate * ios.reads, rate * ios.writes, queued / iops};
}

std::vector<swift::RoutingWindow> SimTraffic::routing(double seconds) {
  if (!proxy_measures) return {};
  const double requests = seconds * requests_per_second();
  std::vector<swift::RoutingWindow> windows = {{seconds, {.shadowing_workers = 1}}};
  for (const auto& [key, ios] : ios_) {
    const SimDisk& disk = swift_.disks.at(key);
    classifier::DiskTraffic& seen = windows.front().state.disks.emplace_back(
        classifier::DiskTraffic{.server = "object", .ip = key.host, .device = key.device});
    if (!swift_.is_up(disk)) {
      seen.errors = 1;  // after which Swift leaves it alone for a minute
      continue;
    }
    seen.first_byte = all_taking(*activity(key).probe_seconds, requests * ios.reads);
    seen.service = all_taking(1 / (disk.spec.iops * disk.speed), requests * ios.reads);
    seen.writes = static_cast<std::uint32_t>(requests * ios.writes / kIosPerWrite);
  }
  return windows;
}

}  // namespace bacos::simulation
