#include "setup/cluster/cluster_step.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace bacos::setup {
namespace {

// A hand edit that the file has caught up with must not count as drift at the file's next edit.
void adopt_matching_builder(const PlannedRing& planned, RingStep& step) {
  if (!planned.changes.empty()) return;
  const ring::Builder& builder = planned.stored.builder.value();
  const std::string& imported = planned.described.imported;
  if (step.record.baseline.written || !step.record.baseline.speed_factors.empty() ||
      (!imported.empty() && imported != planner::fingerprint(builder))) {
    step.record.note_written(builder);
    step.record.change_replicas = 0;
  }
}

bool has_news(const StoredRing& stored, const RingStep& step) {
  return step.builder ||
         (step.record.baseline.written && serialize_step_record(step.record) != stored.record_text);
}

// Each ring lets go of a disk in its own time.
void warn_of_disks_still_needed(const ClusterPlan& plan, ClusterStep& made) {
  const auto builder_after = [&](std::size_t at) -> const ring::Builder& {
    return made.rings[at].builder ? *made.rings[at].builder : plan.rings[at].stored.builder.value();
  };
  std::map<daemon::DiskKey, std::string> a_ring_of;
  for (std::size_t at = 0; at < made.rings.size(); ++at) {
    for (const auto& device : builder_after(at).devices) {
      if (device) a_ring_of[daemon::key_of(*device)] = made.rings[at].ring;
    }
  }
  for (std::size_t at = 0; at < made.rings.size(); ++at) {
    std::vector<daemon::DiskKey> needed;
    for (const ring::DeviceId id : plan.rings[at].changes.leaving) {
      const daemon::DiskKey disk = daemon::key_of(*plan.rings[at].changes.prepared.devices[id]);
      if (builder_after(at).find_device(id) == nullptr && a_ring_of.contains(disk) &&
          !plan.rings[at].changes.dead.contains(id))
        needed.push_back(disk);
    }
    if (needed.empty()) continue;
    made.reviews[at].risks.push_back(fmt::format(
        "do not unplug {}, which is still in the {} ring{}", needed.front().text(),
        a_ring_of.at(needed.front()),
        needed.size() > 1
            ? fmt::format("; other rings also keep {} more of these disks", needed.size() - 1)
            : ""));
  }
}

}  // namespace

std::size_t ClusterStep::count(RingStep::Status status) const {
  return std::ranges::count(rings, status, &RingStep::status);
}

ClusterStep step_cluster(const ClusterRequest& request,
                         const std::function<std::string(const ClusterStep&)>& summary_of) {
  const ClusterPlan plan = plan_cluster(request);
  const RingFolder folder(request.swift_dir);
  ClusterStep made{plan.reviews(), {}, plan.warnings, folder.summary_file()};
  if (!plan.is_acceptable()) {
    for (const PlannedRing& planned : plan.rings)
      made.rings.push_back({planned.described.name, RingStep::Status::kRefused});
    return made;
  }
  std::vector<const StoredRing*> stored;
  std::vector<std::size_t> to_save;
  for (const PlannedRing& planned : plan.rings) {
    RingStep& step = made.rings.emplace_back(choose_ring_step(planned, request));
    adopt_matching_builder(planned, step);
    if (has_news(planned.stored, step)) to_save.push_back(stored.size());
    stored.push_back(&planned.stored);
  }
  if (to_save.empty()) return made;
  warn_of_disks_still_needed(plan, made);
  const FileLock lock = folder.lock(stored);
  for (const std::size_t at : to_save) {
    const RingStep& step = made.rings[at];
    if (step.builder) {
      folder.save_step(*stored[at], *step.builder, step.record);
    } else {
      folder.save_record(*stored[at], step.record);
    }
  }
  if (made.count(RingStep::Status::kWritten) > 0)
    write_file_atomically(made.summary_file, summary_of(made));
  return made;
}

}  // namespace bacos::setup
