#include "planner/model/copying.h"

#include <algorithm>
#include <cmath>

namespace bacos::planner {
namespace {

constexpr double kUnratedIops = 100;  // a hard disk's, if no disk at all has a rating

// For one object of each replica. The vectors count replicas, by device id.
CopyWork busiest_work(const std::vector<Service>& services, const std::vector<double>& sent,
                      const std::vector<double>& received) {
  CopyWork work;
  for (std::size_t id = 0; id < services.size(); ++id) {
    const double sending = sent[id] * services[id].read_seconds;
    const double receiving = received[id] * services[id].write_seconds;
    const double seconds = combined_load(sending, receiving, services[id].sharing);
    if (seconds > work.rated_seconds)
      work = {.rated_seconds = seconds, .receiving = receiving > sending};
  }
  return work;
}

Disks ratings_of(const ring::Ring& ring, const Disks& disks) {
  const auto iops = [](const Disk& disk) { return std::max(disk.read_iops, disk.write_iops); };
  const Disk* slowest = nullptr;
  for (const auto& [id, disk] : disks) {
    if (iops(disk) > 0 && (slowest == nullptr || iops(disk) < iops(*slowest))) slowest = &disk;
  }
  const Disk unrated = slowest != nullptr ? *slowest : Disk{.read_iops = kUnratedIops};
  Disks ratings;
  for (const auto& device : ring.devices) {
    if (!device) continue;
    const auto known = disks.find(device->id);
    Disk& rating = ratings[device->id];
    rating = known != disks.end() && iops(known->second) > 0 ? known->second : unrated;
    rating.other_load = 0;
  }
  return ratings;
}

}  // namespace

std::optional<double> copy_seconds(const ring::Ring& ring, const Conditions& conditions,
                                   std::span<const ring::Move> moves) {
  const std::vector<Service> services = services_of(ring, conditions);
  const std::optional<double> replica_bytes = Space(ring, conditions.disks).replica_bytes();
  if (!replica_bytes) return std::nullopt;
  std::vector<double> sent(services.size());
  std::vector<double> received(services.size());
  for (const ring::Move& move : moves) {
    ++sent[move.from];
    ++received[move.to];
  }
  return busiest_work(services, sent, received).rated_seconds * *replica_bytes /
         stored_bytes_per_copy(conditions);
}

CopyRater::CopyRater(const ring::Ring& ring, const Disks& disks, const Policy& policy,
                     double object_bytes, std::set<DeviceId> dead)
    : ring_(ring), dead_(std::move(dead)), counts_(counts_of(ring)) {
  const Conditions rated{.disks = ratings_of(ring, disks),
                         .workload = {.object_bytes = object_bytes},
                         .policy = policy};
  services_ = services_of(ring, rated);
  copy_bytes_ = stored_bytes_per_copy(rated);
  // The plain mean, which unlike Space's does not change as replicas move.
  double bytes = 0;
  double replicas = 0;
  for (const auto& [id, disk] : disks) {
    if (!disk.used_bytes || ring.find_device(id) == nullptr) continue;
    bytes += std::max(0.0, *disk.used_bytes - disk.other_bytes);
    replicas += static_cast<double>(counts_[id]);
  }
  if (replicas > 0) replica_bytes_ = bytes / replicas;
}

CopyWork CopyRater::rate(std::span<const ring::Move> moves) const {
  std::vector<double> sent(services_.size());
  std::vector<double> received(services_.size());
  for (const ring::Move& move : moves) {
    ++received[move.to];
    if (!dead_.contains(move.from)) {
      ++sent[move.from];
      continue;
    }
    const Replicas holders(ring_.table, move.partition);
    for (const DeviceId id : holders) {
      if (!dead_.contains(id)) sent[id] += 1 / static_cast<double>(holders.size() - 1);
    }
  }
  return work_of(sent, received);
}

CopyWork CopyRater::rate_drain(DeviceId device) const {
  const ring::Device& leaving = *ring_.find_device(device);
  std::map<std::pair<std::int64_t, std::int64_t>, double> zone_weights;
  double all_weight = 0;
  const auto takes = [&](const std::optional<ring::Device>& other) {
    return other && other->id != device && other->weight > 0 && !dead_.contains(other->id);
  };
  for (const auto& other : ring_.devices) {
    if (!takes(other)) continue;
    zone_weights[{other->region, other->zone}] += other->weight;
    all_weight += other->weight;
  }
  const std::pair<std::int64_t, std::int64_t> home(leaving.region, leaving.zone);
  const bool stays_home = zone_weights.size() <= ring_.table.size() && zone_weights.contains(home);
  std::vector<double> sent(services_.size());
  std::vector<double> received(services_.size());
  sent[device] = static_cast<double>(counts_[device]);
  for (const auto& other : ring_.devices) {
    if (!takes(other)) continue;
    if (stays_home && (other->region != leaving.region || other->zone != leaving.zone)) continue;
    received[other->id] =
        sent[device] * other->weight / (stays_home ? zone_weights.at(home) : all_weight);
  }
  return work_of(sent, received);
}

CopyWork CopyRater::work_of(const std::vector<double>& sent,
                            const std::vector<double>& received) const {
  CopyWork work = busiest_work(services_, sent, received).times(replica_bytes_ / copy_bytes_);
  work.busiest_bytes =
      std::max(std::ranges::max(sent), std::ranges::max(received)) * replica_bytes_;
  return work;
}

}  // namespace bacos::planner
