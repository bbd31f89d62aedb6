#include "ring/metrics.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "ring/domains.h"
#include "ring/lanes.h"
#include "ring/shares.h"

namespace bacos::ring {
namespace {

// Counts, partition by partition, the replicas that share a tier.
class SpreadCounter {
 public:
  SpreadCounter(const Ring& ring, const Domains& domains)
      : tier_count_(domains.tiers().size()),
        columns_(std::max(ring.table.size(), static_cast<std::size_t>(std::ceil(ring.replicas))) +
                 1),
        devices_(ring.devices.size() + 1),
        beyond_(tier_count_ * columns_) {
    const std::vector<double> allowed = domains.allowed_replicas(ring.replicas);
    for (std::size_t id = 0; id < ring.devices.size(); ++id) {
      if (!ring.devices[id]) continue;
      const Domains::Path& path = domains.path(static_cast<DeviceId>(id));
      devices_[id].path = to_lanes(path);
      for (std::size_t level = 0; level < kLevelCount; ++level) {
        devices_[id].allowed[level] = static_cast<int>(allowed[path[level]]);
      }
    }
  }

  // Returns the replicas too many at the partition's worst level.
  int add(const Table& table, Partition partition) {
    std::array<Lanes, kMaxRows> paths;
    std::size_t count = 0;
    Lanes excess{};
    for (const Row& row : table) {
      DeviceTally& device = devices_[std::min<std::size_t>(row[partition], devices_.size() - 1)];
      if (device.path[kDevice] == Domains::kRoot) continue;
      ++device.replicas;
      paths.at(count) = device.path;
      const Lanes earlier = earlier_in_same_tiers(paths.data(), count++);
      excess -= earlier >= device.allowed;
      for (std::size_t level = 0; level < kLevelCount && earlier[level] > 0; ++level) {
        ++beyond_[earlier[level] * tier_count_ + device.path[level]];
      }
    }
    return std::max(std::max(excess[kRegion], excess[kZone]),
                    std::max(excess[kServer], excess[kDevice]));
  }

  std::vector<std::vector<std::size_t>> partitions_by_count(std::size_t partitions) const {
    std::vector<std::size_t> replicas(tier_count_);
    for (const DeviceTally& device : devices_) {
      for (std::size_t level = 0; level < kLevelCount; ++level) {
        replicas[device.path[level]] += device.replicas;
      }
    }
    std::vector<std::vector<std::size_t>> exactly(tier_count_, std::vector<std::size_t>(columns_));
    for (std::size_t tier = 0; tier < tier_count_; ++tier) {
      std::size_t with_more = 0;
      for (std::size_t count = columns_ - 1; count > 0; --count) {
        const std::size_t at_least =
            count > 1 ? beyond_[(count - 1) * tier_count_ + tier] : replicas[tier];
        exactly[tier][count] = at_least - with_more;
        replicas[tier] -= at_least;
        with_more = at_least;
      }
      exactly[tier][0] = partitions - with_more;
    }
    return exactly;
  }

 private:
  struct DeviceTally {
    Lanes path{};  // all roots for an id that names no device
    Lanes allowed{};
    std::size_t replicas = 0;
  };

  std::size_t tier_count_;
  std::size_t columns_;
  std::vector<DeviceTally> devices_;   // and one more, for the ids past the list
  std::vector<std::uint32_t> beyond_;  // [n][tier]: partitions with more than n there, for n > 0
};

}  // namespace

std::vector<std::size_t> replica_counts(const Ring& ring) {
  const std::size_t past_the_list = ring.devices.size();
  std::vector<std::uint32_t> tally(past_the_list + 1);
  for (const Row& row : ring.table) {
    for (const DeviceId id : row) ++tally[std::min<std::size_t>(id, past_the_list)];
  }
  std::vector<std::size_t> counts(ring.devices.size());
  for (std::size_t id = 0; id < counts.size(); ++id) {
    if (ring.devices[id]) counts[id] = tally[id];
  }
  return counts;
}

std::vector<double> device_balances(const Ring& ring) {
  double weight = 0;
  for (const auto& device : ring.devices) weight += device ? device->weight : 0;
  const double entries = std::ldexp(ring.replicas, ring.part_power);
  const std::vector<std::size_t> counts = replica_counts(ring);
  std::vector<double> balances(counts.size());
  for (std::size_t id = 0; id < counts.size(); ++id) {
    const Device* device = ring.find_device(id);
    if (device != nullptr && device->weight > 0 && entries > 0) {
      balances[id] =
          100 * static_cast<double>(counts[id]) / (device->weight * (entries / weight)) - 100;
    } else if (counts[id] > 0) {
      balances[id] = kMaxBalance;
    }
  }
  return balances;
}

double balance(const Ring& ring) {
  double worst = 0;
  for (const double one : device_balances(ring)) worst = std::max(worst, std::abs(one));
  return worst;
}

Spread spread(const Ring& ring) {
  if (ring.table.empty()) return {};
  const Domains domains(ring.devices);
  SpreadCounter counter(ring, domains);
  // Swift looks only at partitions that have an entry in every row.
  const std::size_t partitions = std::ranges::min_element(ring.table, {}, &Row::size)->size();
  std::size_t excess = 0;
  for (Partition partition = 0; partition < partitions; ++partition) {
    excess += counter.add(ring.table, partition);
  }
  Spread result;
  if (excess > 0) {
    result.dispersion =
        100 * static_cast<double>(excess) / std::ldexp(ring.replicas, ring.part_power);
  }
  result.partitions_by_count = counter.partitions_by_count(ring.partition_count());
  return result;
}

double dispersion(const Ring& ring) {
  return spread(ring).dispersion;
}

double required_overload(const Ring& ring) {
  const Domains domains(ring.devices);
  if (!has_enough_devices(domains, ring.replicas)) return 0;
  return overload_for_dispersion(domains, ring.replicas);
}

std::vector<double> target_counts(const Builder& builder) {
  const Domains domains(builder.devices);
  const Shares shares = target_shares(domains, builder.replicas, builder.overload);
  std::vector<double> counts(builder.devices.size());
  for (std::size_t id = 0; id < counts.size(); ++id) {
    if (!builder.devices[id]) continue;
    const TierId tier = domains.tier_of(static_cast<DeviceId>(id), kDevice);
    counts[id] = std::ldexp(shares[tier], builder.part_power);
  }
  return counts;
}

}  // namespace bacos::ring
