#include "daemon/observe/traffic/heat_log.h"

#include <algorithm>
#include <cmath>

namespace bacos::daemon {
namespace {

// Of all reads. Less is not worth new read weights.
constexpr double kLeastHeatShift = 0.03;

double reads_shifted(std::map<ring::Partition, double> before,
                     const std::map<ring::Partition, double>& after) {
  for (const auto& [partition, share] : after) before[partition] -= share;
  double shifted = 0;
  for (const auto& [partition, change] : before) shifted += std::abs(change);
  return shifted;
}

}  // namespace

HeatLog::HeatLog(int policy, int part_power)
    : part_power_(part_power), partitions_(policy, std::size_t{1} << part_power) {}

void HeatLog::add(const ring::HashSecrets& secrets, const std::string& name, bool is_read) {
  objects_.add(name);
  partitions_.add(ring::partition_of(part_power_, secrets, name), is_read);
}

void HeatLog::end_window(double seconds) {
  std::map<ring::Partition, double> shares = partitions_.hot_read_shares();
  if (reads_shifted(hot_read_shares_, shares) > kLeastHeatShift) {
    hot_read_shares_ = std::move(shares);
    ++version_;
  }
  unfaded_seconds_ += seconds;
  if (unfaded_seconds_ < kHalfLifeSeconds) return;
  unfaded_seconds_ = 0;
  objects_.halve();
  partitions_.halve();
}

void HeatLog::describe(const ring::Ring& ring, int data_fragments,
                       classifier::Profile& profile) const {
  const classifier::PartitionHeat counted = partitions_.total();
  const classifier::RequestTotals all = profile.totals.all_policies();
  const auto scale_of = [](double whole, std::uint64_t part) {
    return whole / std::max(1.0, static_cast<double>(part));
  };
  const double per_read = scale_of(all.reads, counted.reads);
  const double per_write = scale_of(all.writes, counted.writes);
  const double per_request = scale_of(all.requests(), counted.reads + counted.writes);
  const auto scale = [](std::uint64_t& count, double factor) {
    count = static_cast<std::uint64_t>(std::llround(static_cast<double>(count) * factor));
  };
  profile.objects = objects_.hottest(classifier::kKeptObjects);
  for (classifier::HotName& object : profile.objects) {
    scale(object.count, per_request);
    scale(object.maybe_missed, per_request);
  }
  partitions_.add_hottest(profile.partitions);
  for (classifier::PartitionHeat& partition : profile.partitions) {
    scale(partition.reads, per_read);
    scale(partition.writes, per_write);
  }
  std::map<std::string, classifier::DiskHeat> disks;
  partitions_.add_to_disks(ring, data_fragments, disks);
  for (auto& [name, disk] : disks) disk = {name, disk.reads * per_read, disk.writes * per_write};
  profile.disks = classifier::hottest_first(disks);
}

}  // namespace bacos::daemon
