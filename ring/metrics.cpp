#include "ring/metrics.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "ring/domains.h"
#include "ring/shares.h"

namespace bacos::ring {
namespace {

// Counts, partition by partition, the replicas that share a tier.
class SpreadCounter {
 public:
  SpreadCounter(const Ring& ring, const Domains& domains)
      : columns_(std::max(ring.table.size(), static_cast<std::size_t>(std::ceil(ring.replicas))) +
                 2),
        paths_(std::size_t{kNoDevice} + 1),
        tiers_(domains.tiers().size()),
        at_least_(tiers_.size() * columns_) {
    const std::vector<double> allowed = domains.allowed_replicas(ring.replicas);
    for (std::size_t id = 0; id < tiers_.size(); ++id) {
      tiers_[id].allowed = static_cast<std::uint32_t>(allowed[id]);
    }
    for (std::size_t id = 0; id < ring.devices.size(); ++id) {
      if (ring.devices[id]) paths_[id] = domains.path(static_cast<DeviceId>(id));
    }
  }

  // Returns the replicas too many at the partition's worst level.
  std::uint32_t add(const Table& table, Partition partition) {
    std::array<std::uint32_t, kLevelCount> excess{};
    for (const Row& row : table) {
      const Domains::Path& path = paths_[row[partition]];
      if (path[kDevice] == Domains::kRoot) continue;
#pragma GCC unroll 4
      for (std::size_t level = 0; level < kLevelCount; ++level) {
        Tally& tier = tiers_[path[level]];
        const std::uint32_t count = tier.seen_in == partition ? tier.count + 1 : 1;
        tier.seen_in = partition;
        tier.count = count;
        ++at_least_[count * tiers_.size() + path[level]];
        excess[level] += static_cast<std::uint32_t>(count > tier.allowed);
      }
    }
    return std::max({excess[kRegion], excess[kZone], excess[kServer], excess[kDevice]});
  }

  std::vector<std::size_t> partitions_by_count(TierId tier, std::size_t partitions) const {
    std::vector<std::size_t> exactly;
    for (std::size_t count = 1; count < columns_; ++count) {
      const std::size_t with_more = at_least_[count * tiers_.size() + tier];
      exactly.push_back(partitions - with_more);
      partitions = with_more;
    }
    return exactly;
  }

 private:
  struct Tally {
    Partition seen_in = 0;
    std::uint32_t count = 0;
    std::uint32_t allowed = 0;
  };

  std::size_t columns_;
  std::vector<Domains::Path> paths_;  // all roots for an id that names no device
  std::vector<Tally> tiers_;
  std::vector<std::uint32_t> at_least_;  // [count][tier]
};

}  // namespace

std::vector<std::size_t> replica_counts(const Ring& ring) {
  std::vector<std::uint32_t> tally(std::size_t{kNoDevice} + 1);
  for (const Row& row : ring.table) {
    for (const DeviceId id : row) ++tally[id];
  }
  std::vector<std::size_t> counts(ring.devices.size());
  for (std::size_t id = 0; id < counts.size(); ++id) {
    if (ring.devices[id]) counts[id] = tally.at(id);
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
  for (TierId tier = 0; tier < domains.tiers().size(); ++tier) {
    result.partitions_by_count.push_back(counter.partitions_by_count(tier, ring.partition_count()));
  }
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
