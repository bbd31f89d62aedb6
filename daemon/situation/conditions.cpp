#include "daemon/situation/conditions.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "planner/model/model.h"
#include "planner/model/noise.h"
#include "planner/plan/profile_plan.h"

namespace bacos::daemon {
namespace {

constexpr double kMaxOtherLoad = 0.9;
// Plans go ahead without the speed of one disk in so many.
constexpr std::size_t kDisksPerUnmeasured = 50;

planner::Conditions own_conditions(const RingSituation& ring, planner::Disks disks,
                                   const planner::Workload& workload) {
  planner::pool_identical_disks(disks);
  if (!why_unmeasured(ring)) planner::guess_missing_speeds(disks, ring.current().builder);
  planner::Conditions conditions{
      std::move(disks), workload, planner_policy(ring.policy),
      ring.memory().modelling.calibration.value_or(ring.state().calibration)};
  const BalanceConfig& balance = ring.config().balance;
  conditions.policy.post_quorum_seconds = balance.post_quorum_seconds;
  planner::Calibration& calibration = conditions.calibration;
  calibration.node_bytes_per_second = balance.node_bytes_per_second;
  calibration.network_bytes_per_second = balance.network_bytes_per_second;
  calibration.proxy_seconds_per_request =
      balance.proxy_requests_per_second > 0 ? 1 / balance.proxy_requests_per_second : 0;
  return conditions;
}

double own_share(const RingSituation& ring, const DiskKey& disk) {
  const auto has_it = [&](const RingSituation& other) {
    return !other.current().devices_on(disk).empty();
  };
  const bool is_guest =
      ring.id().holds_databases() && std::ranges::any_of(balanced_rings(ring.all), has_it);
  return is_guest ? planner::kDatabasesShareOfADisk : 1;
}

void add_incoming_bytes(const RingSituation& ring, std::map<DiskKey, double>& incoming) {
  const Transit& transit = ring.memory().transit;
  const std::map<ring::DeviceId, std::size_t>& replicas = transit.probing.awaited->incoming();
  // A former leader still remembers a ring that its successor has replaced.
  if (replicas.empty() || transit.ring != ring.state().live_ring.id()) return;
  const double replica_bytes = bytes_per_replica(ring);
  for (const auto& [id, count] : replicas) {
    incoming[key_of(*ring.state().live_ring->ring.devices[id])] +=
        replica_bytes * static_cast<double>(count);
  }
}

std::map<DiskKey, double> bytes_incoming_elsewhere(const RingSituation& ring) {
  std::map<DiskKey, double> incoming;
  for (const RingSituation& other : known_rings(ring.all)) {
    if (other.id() != ring.id()) add_incoming_bytes(other, incoming);
  }
  return incoming;
}

std::map<DiskKey, double> load_from_elsewhere(const RingSituation& ring) {
  std::map<DiskKey, double> load;
  for (const RingSituation& other : balanced_rings(ring.all)) {
    if (other.id() == ring.id()) continue;
    const classifier::TrafficRates traffic = other.traffic();
    if (traffic.requests_per_second == 0 || why_unmeasured(other)) continue;
    const ring::Builder& builder = other.current().builder;
    const planner::Prediction alone =
        planner::predict(builder,
                         own_conditions(other, ring.observed().ratings->disks_of(builder),
                                        planner_workload(traffic)),
                         *other.memory().steering.weights);
    for (const auto& [id, disk] : alone.disks) {
      load[key_of(*builder.devices[id])] +=
          disk.utilisation * traffic.requests_per_second / alone.requests_per_second;
    }
  }
  return load;
}

}  // namespace

double bytes_per_replica(const RingSituation& ring) {
  const StoredBuilder& current = ring.current();
  double bytes = 0;
  double replicas = 0;
  for (const std::optional<ring::Device>& device : current.builder.devices) {
    const DiskStatus* status = device ? ring.observed().disk(key_of(*device)) : nullptr;
    if (status == nullptr || !status->mounted || current.replicas[device->id] == 0) continue;
    bytes += status->used_bytes * own_share(ring, key_of(*device));
    replicas += static_cast<double>(current.replicas[device->id]);
  }
  return replicas > 0 ? bytes / replicas : 0;
}

planner::Workload planner_workload(const classifier::TrafficRates& traffic) {
  planner::Workload workload{.clients = std::max(traffic.clients, 1.0),
                             .read_share = traffic.read_share,
                             .head_share = traffic.head_share,
                             .miss_share = traffic.miss_share,
                             .bodiless_share = traffic.bodiless_share};
  if (traffic.object_bytes > 0) workload.object_bytes = traffic.object_bytes;
  // Fewer than one request in flight is one client who pauses.
  if (traffic.clients < 1 && traffic.requests_per_second > 0) {
    workload.think_seconds = (1 - traffic.clients) / traffic.requests_per_second;
  }
  return workload;
}

planner::Disks observed_disks(const RingSituation& ring) {
  const ring::Builder& builder = ring.current().builder;
  planner::Disks disks = ring.observed().ratings->disks_of(builder);
  std::map<DiskKey, double> incoming = bytes_incoming_elsewhere(ring);
  for (auto& [id, disk] : disks) {
    const DiskKey key = key_of(*builder.devices[id]);
    const DiskStatus* status = ring.observed().disk(key);
    if (status == nullptr || !status->mounted) continue;
    disk.capacity_bytes = status->capacity_bytes;
    disk.other_bytes = incoming[key];
    disk.used_bytes = status->used_bytes + disk.other_bytes;
    disk.other_bytes += status->used_bytes * (1 - own_share(ring, key));
  }
  return disks;
}

const HeatLog* heat_of(const RingSituation& ring) {
  const auto heat = ring.observed().heat.find(ring.id());
  const bool fits = heat != ring.observed().heat.end() &&
                    heat->second->part_power() == ring.current().builder.part_power;
  return fits ? heat->second.get() : nullptr;
}

planner::Conditions observed_conditions(const RingSituation& ring,
                                        const planner::Workload& workload) {
  planner::Disks disks = observed_disks(ring);
  std::map<DiskKey, double> load = load_from_elsewhere(ring);
  for (auto& [id, disk] : disks) {
    disk.other_load = std::min(load[key_of(*ring.current().builder.devices[id])], kMaxOtherLoad);
  }
  planner::Conditions conditions = own_conditions(ring, std::move(disks), workload);
  conditions.daily_growth = ring.observed().traffic.trend().growth(ring.id().policy).data;
  if (const HeatLog* heat = heat_of(ring)) {
    conditions.read_heat =
        planner::read_heat_of({.hot_read_shares = heat->hot_read_shares()}, ring.current().builder);
  }
  return conditions;
}

std::optional<std::string> why_unmeasured(const RingSituation& ring) {
  const StoredBuilder& current = ring.current();
  std::vector<DiskKey> unknown;
  std::size_t disks = 0;
  for (const std::optional<ring::Device>& device : current.builder.devices) {
    if (!device || (device->weight == 0 && current.replicas[device->id] == 0)) continue;
    ++disks;
    if (!ring.observed().ratings->knows(key_of(*device))) unknown.push_back(key_of(*device));
  }
  // To measure an odd disk again may never help.
  const bool is_odd =
      unknown.size() == 1 && disks > 2 && ring.observed().ratings->find(unknown.front()) != nullptr;
  if (unknown.size() <= disks / kDisksPerUnmeasured || is_odd) return std::nullopt;
  return fmt::format("waiting for a believable measurement of {}, such as {}",
                     counted(unknown.size(), "disk"), unknown.front().text());
}

planner::StepRequest step_request(const RingSituation& ring, bool may_lose_domains) {
  planner::StepRequest request{.disks = observed_disks(ring),
                               .policy = planner_policy(ring.policy),
                               .limits = ring.limits(),
                               .dead = ring.dead_devices(),
                               .now_s = static_cast<std::int64_t>(ring.now().unix_s)};
  request.limits.allow_dispersion_loss = may_lose_domains;
  std::map<DiskKey, double> incoming;
  add_incoming_bytes(ring, incoming);
  for (const auto& [disk, bytes] : incoming) {
    for (const ring::DeviceId id : ring.current().devices_on(disk)) {
      if (std::optional<double>& used = request.disks.at(id).used_bytes) *used += bytes;
    }
  }
  return request;
}

}  // namespace bacos::daemon
