#include "setup/cluster/cluster_step.h"

#include <algorithm>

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
