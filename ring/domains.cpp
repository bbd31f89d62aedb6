#include "ring/domains.h"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace bacos::ring {
namespace {

// The first level at which two devices part.
std::size_t parting_level(const Device& one, const Device& other) {
  if (one.region != other.region) return kRegion;
  if (one.zone != other.zone) return kZone;
  return one.ip != other.ip ? kServer : kDevice;
}

}  // namespace

Domains::Domains(const Devices& devices) : tiers_(1), paths_(devices.size()) {
  std::vector<std::pair<const Device*, DeviceId>> sorted;
  for (std::size_t id = 0; id < devices.size(); ++id) {
    if (const auto& device = devices[id]) sorted.emplace_back(&*device, static_cast<DeviceId>(id));
  }
  std::ranges::stable_sort(sorted, {}, [](const auto& entry) {
    return std::tie(entry.first->region, entry.first->zone, entry.first->ip);
  });

  std::vector<double> weights(devices.size());
  Path path{};
  const Device* previous = nullptr;
  for (const auto& [device, id] : sorted) {
    std::size_t level = previous == nullptr ? 0 : parting_level(*previous, *device);
    for (; level < kLevelCount; ++level) {
      const TierId parent = level == 0 ? kRoot : path[level - 1];
      path[level] = static_cast<TierId>(tiers_.size());
      tiers_[parent].children.push_back(path[level]);
      tiers_.push_back({.parent = parent, .depth = static_cast<int>(level) + 1, .device = id});
    }
    paths_[id] = path;
    weights[id] = device->weight;
    previous = device;
  }
  reweigh(weights);
}

void Domains::reweigh(const std::vector<double>& weights) {
  for (Tier& tier : tiers_) {
    tier.weight = tier.depth == kDevice + 1 ? weights[tier.device] : 0;
    tier.weighted_devices = tier.weight > 0 ? 1 : 0;
  }
  for (std::size_t id = tiers_.size() - 1; id > kRoot; --id) {
    Tier& parent = tiers_[tiers_[id].parent];
    parent.weight += tiers_[id].weight;
    parent.weighted_devices += tiers_[id].weighted_devices;
  }
}

DomainCount Domains::count(std::span<const DeviceId> replicas) const {
  DomainCount distinct;
  for (std::size_t index = 0; index < replicas.size(); ++index) {
    const Path& own = paths_[replicas[index]];
    int shared_levels = 0;
    for (std::size_t earlier = 0; earlier < index; ++earlier) {
      const Path& other = paths_[replicas[earlier]];
      shared_levels = std::max(shared_levels, static_cast<int>(own[kRegion] == other[kRegion]) +
                                                  static_cast<int>(own[kZone] == other[kZone]) +
                                                  static_cast<int>(own[kServer] == other[kServer]));
    }
    distinct.regions += static_cast<int>(shared_levels <= kRegion);
    distinct.zones += static_cast<int>(shared_levels <= kZone);
    distinct.servers += static_cast<int>(shared_levels <= kServer);
  }
  return distinct;
}

DomainCount Domains::count(const Table& table, Partition partition) const {
  std::array<DeviceId, kMaxRows> replicas;
  std::size_t size = 0;
  for (const Row& row : table) {
    if (partition < row.size()) replicas.at(size++) = row[partition];
  }
  return count(std::span(replicas.data(), size));
}

std::vector<double> Domains::allowed_replicas(double replicas) const {
  std::vector<double> allowed(tiers_.size());
  allowed[kRoot] = replicas;
  const auto has_weight = [&](TierId id) { return tiers_[id].weighted_devices > 0; };
  for (TierId id = kRoot; id < tiers_.size(); ++id) {
    const std::vector<TierId>& children = tiers_[id].children;
    const auto sharers = static_cast<double>(std::ranges::count_if(children, has_weight));
    for (const TierId child : children) {
      if (!has_weight(child)) continue;
      allowed[child] = tiers_[child].children.empty() ? 1 : std::ceil(allowed[id] / sharers);
    }
  }
  return allowed;
}

}  // namespace bacos::ring
