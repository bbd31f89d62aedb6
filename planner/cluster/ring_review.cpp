#include "planner/cluster/ring_review.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "base/text.h"
#include "planner/rules/safety.h"
#include "planner/steps/forecast.h"
#include "ring/diff.h"

namespace bacos::planner {
namespace {

void add_lost_copies(const RingChanges& changes, const Policy& policy, RingReview& review) {
  if (changes.dead.empty()) return;
  const ring::Builder& builder = changes.prepared;
  std::size_t degraded = 0;
  std::size_t without_spare = 0;
  for (ring::Partition partition = 0; partition < builder.partition_count(); ++partition) {
    const Replicas replicas(builder.table, partition);
    const auto alive =
        std::ranges::count_if(replicas, [&](DeviceId id) { return !changes.dead.contains(id); });
    if (alive == std::ssize(replicas)) continue;
    ++degraded;
    if (alive <= policy.disks_per_read()) ++without_spare;
  }
  if (degraded == 0) return;
  std::string risk =
      fmt::format("failed disks have cost {} a {}, which is restored first",
                  counted(degraded, "partition"), policy.erasure_coded() ? "fragment" : "copy");
  if (without_spare > 0)
    risk += fmt::format("; {} of them cannot lose another until then", without_spare);
  review.risks.push_back(std::move(risk));
}

// The fullest disk, or without the disks' sizes the one whose data grows most.
void add_growth(const RingChanges& changes, const RingPlanRequest& request, const RingPlan& plan,
                RingReview& review) {
  const Space space(changes.prepared, request.disks, changes.dead);
  const Counts before = counts_of(changes.prepared);
  const Counts after = counts_of(plan.target);
  std::pair<double, DeviceId> fullest;
  std::pair<double, DeviceId> growing;
  for (const auto& [id, weight] : changes.weights) {
    if (after[id] <= before[id]) continue;
    fullest = std::max(fullest, {space.fill(id, after[id]).value_or(0), id});
    // A disk whose weight is raised is meant to grow.
    if (before[id] > 0 && weight <= changes.prepared.devices[id]->weight)
      growing = std::max(growing, {static_cast<double>(after[id] - before[id]) / before[id], id});
  }
  const auto label = [&](DeviceId id) { return disk_label(*plan.target.devices[id]); };
  if (fullest.first > 0) {
    review.risks.push_back(fmt::format("the fullest disk that receives data, {}, ends {:.0f}% full",
                                       label(fullest.second), 100 * fullest.first));
  } else if (growing.first >= 0.005) {
    review.risks.push_back(
        fmt::format("the data on a disk grows by up to {:.0f}% ({}), and its free space is unknown",
                    100 * growing.first, label(growing.second)));
  }
}

void add_steps(const RingChanges& changes, const RingPlanRequest& request, const RingPlan& plan,
               const StepTiming& timing, RingReview& review) {
  const CopyRater rater(changes.prepared, request.disks, request.policy, StepHistory().object_bytes,
                        changes.dead);
  const Outline outline = outline_steps(changes.prepared, plan.target,
                                        {.first = {.disks = request.disks,
                                                   .policy = request.policy,
                                                   .limits = request.limits,
                                                   .dead = changes.dead,
                                                   .now_s = timing.now_s,
                                                   .stop = request.stop},
                                         .total_moves = std::max<std::size_t>(timing.max_moves, 1)},
                                        rater, timing.pace);
  review.steps = 0;
  for (const OutlinedStep& step : outline.steps) {
    review.steps += step.count;
    review.wait_seconds += step.wait_seconds;
  }
  if (plan.bytes_to_move) {
    review.seconds =
        forecast_steps(outline, timing.pace, static_cast<double>(timing.now_s), 0).seconds;
  }
  if (!outline.complete) review.warnings.emplace_back("the steps stop short of the plan");
}

}  // namespace

RingReview review_changes(const DescribedRing& described, const RingChanges& changes) {
  const std::vector<std::size_t> rows =
      ring::row_lengths(changes.prepared.part_power, changes.prepared.replicas);
  return {.ring = described.name,
          .is_new = changes.prepared.table.empty(),
          .disks = changes.disks,
          .settings = changes.settings,
          .replicas = std::accumulate(rows.begin(), rows.end(), std::size_t{0}),
          .steps = changes.empty() || !changes.refusals.empty() ? 0U : 1U,
          .refusals = changes.refusals,
          .drift = changes.drift,
          .warnings = changes.notes};
}

RingReview review_plan(const DescribedRing& described, const RingChanges& changes,
                       const RingPlanRequest& request, const RingPlan& plan,
                       const StepTiming& timing) {
  RingReview review = review_changes(described, changes);
  review.refusals.insert(review.refusals.end(), plan.refusals.begin(), plan.refusals.end());
  review.warnings.insert(review.warnings.end(), plan.warnings.begin(), plan.warnings.end());
  if (!review.refusals.empty()) {
    review.steps = 0;
    return review;
  }
  review.replicas_to_move = plan.replicas_to_move;
  review.bytes_to_move = plan.bytes_to_move;
  if (plan.replicas_to_move > 0) {
    add_steps(changes, request, plan, timing, review);
    add_lost_copies(changes, request.policy, review);
    if (const std::size_t losing = ring::partitions_losing_domains(changes.prepared, plan.target))
      review.risks.push_back(counted(losing, "partition") + " will span fewer failure domains");
    add_growth(changes, request, plan, review);
  }
  if (std::ranges::count(changes.disks, DiskChange::Kind::kDrain, &DiskChange::kind) > 0)
    ++review.steps;
  if (changes.new_replicas) {
    const std::vector<std::size_t> rows =
        ring::row_lengths(changes.prepared.part_power, *changes.new_replicas);
    const std::size_t wanted = std::accumulate(rows.begin(), rows.end(), std::size_t{0});
    if (wanted > review.replicas) {
      review.replicas_to_move += wanted - review.replicas;
    } else {
      review.risks.push_back(counted(review.replicas - wanted, "replica") + " will be given up");
    }
    if (!changes.disks.empty() || changes.needs_placing) ++review.steps;
  }
  return review;
}

}  // namespace bacos::planner
