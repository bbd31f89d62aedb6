#include "ring/locate.h"

#include <algorithm>
#include <cstdint>

#include "base/digest.h"
#include "ring/domains.h"
#include "ring/metrics.h"

namespace bacos::ring {
namespace {

std::string salted(const HashSecrets& secrets, std::string_view path) {
  return secrets.prefix + std::string(path) + secrets.suffix;
}

Partition hash_to_partition(int part_power, std::string_view text) {
  const std::string hash = digest("md5", text);
  std::uint64_t top = 0;
  for (std::size_t at = 0; at < 4; ++at) top = top << 8 | static_cast<std::uint8_t>(hash[at]);
  return static_cast<Partition>(top >> (32 - part_power));
}

// Which tiers hold replicas of any partition, but none yet of this one.
class UnusedTiers {
 public:
  UnusedTiers(const Ring& ring, const Domains& domains)
      : domains_(domains), unused_(domains.tiers().size()) {
    const std::vector<std::size_t> counts = replica_counts(ring);
    for (std::size_t id = 0; id < counts.size(); ++id) {
      if (counts[id] > 0) mark(static_cast<DeviceId>(id), true);
    }
  }

  void use(DeviceId device) { mark(device, false); }
  bool any_at(std::size_t level) const { return left_[level] > 0; }
  bool has(DeviceId device, std::size_t level) const {
    return unused_[domains_.path(device)[level]];
  }

 private:
  void mark(DeviceId device, bool unused) {
    for (std::size_t level = 0; level < kLevelCount; ++level) {
      if (has(device, level) == unused) continue;
      unused_[domains_.path(device)[level]] = unused;
      left_[level] += unused ? 1 : -1;
    }
  }

  const Domains& domains_;
  std::vector<bool> unused_;
  std::array<int, kLevelCount> left_{};
};

}  // namespace

std::string hash_path(const HashSecrets& secrets, std::string_view path) {
  return md5_hex(salted(secrets, path));
}

Partition partition_of(int part_power, const HashSecrets& secrets, std::string_view path) {
  return hash_to_partition(part_power, salted(secrets, path));
}

std::vector<DeviceId> handoffs(const Ring& ring, Partition partition, std::size_t limit) {
  const Domains domains(ring.devices);
  UnusedTiers unused(ring, domains);
  for (const DeviceId primary : replicas_of(ring.table, partition)) unused.use(primary);

  const std::size_t partitions = ring.partition_count();
  const std::size_t start = hash_to_partition(ring.part_power, std::to_string(partition));
  const std::size_t step = std::max<std::size_t>(partitions >> 16, 1);
  std::vector<DeviceId> found;
  const auto walk = [&](std::size_t level, std::size_t from, std::size_t to) {
    for (std::size_t at = from; at < to && unused.any_at(level); at += step) {
      for (const Row& row : ring.table) {
        if (found.size() >= limit) return;
        if (at >= row.size() || !unused.has(row[at], level)) continue;
        found.push_back(row[at]);
        unused.use(row[at]);
      }
    }
  };
  for (std::size_t level = 0; level < kLevelCount; ++level) {
    walk(level, start, partitions);
    walk(level, step - (partitions - start) % step, start);
  }
  return found;
}

}  // namespace bacos::ring
