#include "planner/plan/assessment.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/stop.h"
#include "base/units.h"
#include "planner/model/availability.h"
#include "ring/metrics.h"
#include "ring/naming.h"

namespace bacos::planner {

namespace {

// Replicas grow alike, so the disk with the least room for each of its own is the first to be full.
void assess_capacity(const ring::Ring& ring, const Conditions& conditions, const Space& space,
                     const Counts& counts, Assessment& assessment) {
  double replica_bytes = HUGE_VAL;
  for (std::size_t id = 0; id < counts.size(); ++id) {
    if (counts[id] == 0) continue;
    const auto disk = conditions.disks.find(id);
    if (disk == conditions.disks.end() || disk->second.capacity_bytes <= 0) continue;
    const double own_bytes = std::max(0.0, disk->second.capacity_bytes - disk->second.other_bytes);
    replica_bytes = std::min(replica_bytes, own_bytes / static_cast<double>(counts[id]));
  }
  if (replica_bytes == HUGE_VAL) return;
  assessment.usable_bytes = replica_bytes * static_cast<double>(ring.partition_count()) *
                            conditions.policy.disks_per_read();
  if (conditions.daily_growth > 0 && space.replica_bytes() && assessment.fill > 0.0) {
    assessment.full_in_seconds =
        kDaySeconds * std::max(0.0, 1 / *assessment.fill - 1) / conditions.daily_growth;
  }
}

}  // namespace

bool can_predict(const ring::Ring& ring, const Disks& disks) {
  const Counts counts = counts_of(ring);
  for (std::size_t id = 0; id < counts.size(); ++id) {
    const auto disk = disks.find(id);
    const bool measured =
        disk != disks.end() && (disk->second.read_iops > 0 || disk->second.write_iops > 0);
    if (counts[id] > 0 && !measured) return false;
  }
  return true;
}

void assess_load(Assessment& assessment, const ring::Ring& ring, const Conditions& conditions,
                 const ReadWeights& read_weights) {
  if (!can_predict(ring, conditions.disks)) return;
  assessment.prediction = predict(ring, conditions, read_weights);
  for (auto& [name, share] : assessment.classes) share.read_share = share.utilisation = 0;
  for (const auto& [id, load] : assessment.prediction.disks) {
    ClassShare& share = assessment.classes[conditions.disks.at(id).class_name];
    share.read_share += load.read_share;
    share.utilisation = std::max(share.utilisation, load.utilisation);
  }
}

Assessment assess(const ring::Ring& ring, const Conditions& conditions, const Space& space,
                  const ReadWeights& read_weights, const std::stop_token& stop) {
  throw_if_stopped(stop);
  Assessment assessment;
  assess_load(assessment, ring, conditions, read_weights);
  throw_if_stopped(stop);
  assessment.dispersion = ring::dispersion(ring);
  assessment.downtime_hours =
      kHoursPerYear * storage_unavailability(ring, conditions.policy.disks_per_read(),
                                             stock_failure_times(DiskKind::kHardDisk), stop);
  const Counts counts = counts_of(ring);
  const auto entries = static_cast<double>(ring::entry_count(ring.table));
  for (const auto& [id, disk] : conditions.disks) {
    if (ring.find_device(id) == nullptr) continue;
    ClassShare& share = assessment.classes[disk.class_name];
    ++share.disks;
    share.replica_share += static_cast<double>(counts[id]) / entries;
    share.fill = std::max(share.fill, space.fill(id, counts[id]));
    assessment.fill = std::max(assessment.fill, share.fill);
  }
  assess_capacity(ring, conditions, space, counts, assessment);
  return assessment;
}

std::string describe(const Bottleneck& bottleneck, const ring::Ring& ring) {
  if (!bottleneck.device) return bottleneck.resource;
  if (bottleneck.resource == "node link")
    return "the link of " + ring.find_device(*bottleneck.device)->ip;
  const std::string place = fmt::format("{} on {}", bottleneck.resource,
                                        ring::device_name(*ring.find_device(*bottleneck.device)));
  return bottleneck.class_name.empty() ? place
                                       : fmt::format("{} (class {})", place, bottleneck.class_name);
}

}  // namespace bacos::planner
