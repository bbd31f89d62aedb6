#include "planner/plan/assessment.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/stop.h"
#include "planner/model/availability.h"
#include "ring/metrics.h"
#include "ring/naming.h"

namespace bacos::planner {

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

Assessment assess(const ring::Ring& ring, const Conditions& conditions, const Space& space,
                  const ReadWeights& read_weights, const std::stop_token& stop) {
  throw_if_stopped(stop);
  Assessment assessment;
  if (can_predict(ring, conditions.disks)) {
    assessment.prediction = predict(ring, conditions, read_weights);
  }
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
    const auto load = assessment.prediction.disks.find(id);
    if (load == assessment.prediction.disks.end()) continue;
    share.read_share += load->second.read_share;
    share.utilisation = std::max(share.utilisation, load->second.utilisation);
  }
  return assessment;
}

std::string describe(const Bottleneck& bottleneck, const ring::Ring& ring) {
  if (!bottleneck.device) return bottleneck.resource;
  const std::string place = fmt::format("{} on {}", bottleneck.resource,
                                        ring::device_name(*ring.find_device(*bottleneck.device)));
  return bottleneck.class_name.empty() ? place
                                       : fmt::format("{} (class {})", place, bottleneck.class_name);
}

}  // namespace bacos::planner
