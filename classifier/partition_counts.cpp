#include "classifier/partition_counts.h"

#include <algorithm>
#include <cmath>

namespace bacos::classifier {
namespace {

// Among a million partitions, less would let chance pass for heat.
constexpr double kHotStandardErrors = 5;

template <typename Heat>
void keep_hottest(std::vector<Heat>& heats, std::size_t limit) {
  std::ranges::stable_sort(heats, std::greater<>(),
                           [](const Heat& heat) { return heat.reads + heat.writes; });
  heats.resize(std::min(heats.size(), limit));
}

}  // namespace

void PartitionCounts::add(ring::Partition partition, bool is_read) {
  ++(is_read ? counts_[partition].reads : counts_[partition].writes);
}

void PartitionCounts::halve() {
  for (Counts& counts : counts_) counts = {counts.reads / 2, counts.writes / 2};
}

PartitionHeat PartitionCounts::total() const {
  PartitionHeat sum{.policy = policy_};
  for (const auto& [reads, writes] : counts_) {
    sum.reads += reads;
    sum.writes += writes;
  }
  return sum;
}

void PartitionCounts::add_hottest(std::vector<PartitionHeat>& heats) const {
  for (ring::Partition partition = 0; partition < size(); ++partition) {
    const auto [reads, writes] = counts_[partition];
    if (reads + writes > 0) heats.push_back({policy_, partition, reads, writes});
    if (heats.size() > 4 * kKeptPartitions) keep_hottest(heats, kKeptPartitions);
  }
  keep_hottest(heats, kKeptPartitions);
}

void PartitionCounts::add_to_disks(const ring::Ring& ring, int data_fragments,
                                   std::map<std::string, DiskHeat>& by_name) const {
  std::vector<DiskHeat*> disks(ring.devices.size());
  for (const std::optional<ring::Device>& device : ring.devices) {
    if (!device) continue;
    const std::string name = device->ip + "/" + device->device;
    disks[device->id] = &by_name.try_emplace(name, DiskHeat{name}).first->second;
  }
  for (ring::Partition partition = 0; partition < size(); ++partition) {
    const auto [reads, writes] = counts_[partition];
    if (reads + writes == 0) continue;
    const std::vector<ring::DeviceId> replicas = ring::replicas_of(ring.table, partition);
    const double asked_share = std::max(1, data_fragments) / static_cast<double>(replicas.size());
    for (const ring::DeviceId id : replicas) {
      if (id >= disks.size() || disks[id] == nullptr) continue;  // a builder may have holes
      disks[id]->reads += static_cast<double>(reads) * asked_share;
      disks[id]->writes += static_cast<double>(writes);
    }
  }
}

std::map<ring::Partition, double> PartitionCounts::hot_read_shares() const {
  const auto all_reads = static_cast<double>(total().reads);
  const double mean = all_reads / static_cast<double>(size());
  const double by_chance = mean + kHotStandardErrors * (std::sqrt(mean) + 1);
  std::map<ring::Partition, double> shares;
  for (ring::Partition partition = 0; partition < size(); ++partition) {
    const auto reads = static_cast<double>(counts_[partition].reads);
    if (reads > by_chance) shares.emplace_hint(shares.end(), partition, reads / all_reads);
  }
  return shares;
}

std::vector<DiskHeat> hottest_first(const std::map<std::string, DiskHeat>& by_name) {
  std::vector<DiskHeat> heats;
  heats.reserve(by_name.size());
  for (const auto& [name, heat] : by_name) heats.push_back(heat);
  keep_hottest(heats, heats.size());
  return heats;
}

}  // namespace bacos::classifier
