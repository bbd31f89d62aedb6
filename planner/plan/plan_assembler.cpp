#include "planner/plan/plan_assembler.h"

#include <fmt/core.h>

#include <algorithm>

#include "planner/plan/assessment.h"
#include "planner/steps/steps.h"
#include "ring/diff.h"

namespace bacos::planner {
namespace {

// Closed-loop clients keep the busiest resource at least this busy once they have to queue.
constexpr double kSaturated = 0.75;

}  // namespace

PlanAssembler::PlanAssembler(const ring::Builder& builder, const PlanRequest& request,
                             const std::set<DeviceId>& dead)
    : builder_(builder),
      request_(request),
      dead_(dead),
      space_(builder, request.conditions.disks, dead) {
  staying_.target = builder;
  staying_.before =
      assess(builder, request.conditions, space_, request.current_read_weights, request.stop);
  staying_.read_weights = read_weights_for(builder);
  staying_.after = assess(builder, request.conditions, space_, staying_.read_weights, request.stop);
  staying_.steered_requests_per_second = staying_.after.prediction.requests_per_second;
  if (space_.replica_bytes()) staying_.bytes_to_move = 0;
  warn_of_space();
}

Plan PlanAssembler::moving_to(ring::Builder target) const {
  Plan plan = staying_;
  plan.outcome = Outcome::kRebalance;
  plan.read_weights = read_weights_for(target);
  plan.after = assess(target, request_.conditions, space_, plan.read_weights, request_.stop);
  plan.replicas_to_move = count_moves(builder_.table, target.table, request_.conditions.policy);
  if (const auto each = space_.replica_bytes()) {
    plan.bytes_to_move = *each * static_cast<double>(plan.replicas_to_move);
  }
  plan.partitions_losing_domains = ring::partitions_losing_domains(builder_, target);
  if (plan.partitions_losing_domains > 0) {
    plan.warnings.push_back(fmt::format(
        "{} of {} partitions lose a failure domain: an object's expected downtime goes from "
        "{:.3g} to {:.3g} hours a year",
        plan.partitions_losing_domains, builder_.partition_count(), plan.before.downtime_hours,
        plan.after.downtime_hours));
  }
  plan.target = std::move(target);
  return plan;
}

Plan PlanAssembler::finish(Plan plan, Outcome outcome, std::string reason) const {
  plan.outcome = outcome;
  plan.reason = std::move(reason);
  if (can_predict(plan.target, request_.conditions.disks)) {
    plan.read_affinity = best_read_affinity(plan.target, request_.conditions, request_.stop);
  }
  return plan;
}

bool PlanAssembler::saturated() const {
  return staying_.after.prediction.bottleneck.utilisation >= kSaturated;
}
std::string PlanAssembler::bottleneck() const {
  const Prediction& prediction = staying_.after.prediction;
  return fmt::format("{}, at {:.0f} of at most {:.0f} requests a second",
                     describe(prediction.bottleneck, builder_), prediction.requests_per_second,
                     prediction.peak_requests_per_second);
}

Plan PlanAssembler::out_of_space() const {
  return finish(staying_, Outcome::kAddHardware,
                fmt::format("IOPS and space are exhausted: the bottleneck is {}, and the disks "
                            "that could help are at the fill limit of {:g}%",
                            bottleneck(), 100 * request_.limits.max_fill));
}

bool PlanAssembler::all_full() const {
  return std::ranges::all_of(builder_.devices, [&](const auto& device) {
    return !device || device->weight <= 0 || space_.room(device->id, request_.limits.max_fill) == 0;
  });
}

ReadWeights PlanAssembler::read_weights_for(const ring::Ring& ring) const {
  if (!request_.limits.read_steering || !can_predict(ring, request_.conditions.disks)) return {};
  return best_read_weights(ring, request_.conditions, dead_, request_.stop);
}

void PlanAssembler::warn_of_space() {
  const Counts counts = counts_of(builder_);
  int unknown = 0;
  int overfull = 0;
  int receiving = 0;
  for (const auto& device : builder_.devices) {
    if (!device || dead_.contains(device->id)) continue;
    const std::optional<double> fill = space_.fill(device->id, counts[device->id]);
    const bool reported = fill && request_.conditions.disks.at(device->id).used_bytes;
    if (!reported && device->weight > 0) ++unknown;
    if (fill > request_.limits.max_fill) ++overfull;
    if (reported && space_.used_bytes(device->id, counts[device->id]) >
                        request_.conditions.disks.at(device->id).used_bytes) {
      ++receiving;
    }
  }
  if (unknown > 0) {
    staying_.warnings.push_back(
        fmt::format("could not check the fill limit: the used space or capacity is unknown for "
                    "{} of the disks",
                    unknown));
  }
  if (receiving > 0) {
    staying_.warnings.push_back(
        fmt::format("disks that hold much less than the ring assigns them ({}) are counted as if "
                    "it had all arrived",
                    receiving));
  }
  if (overfull > 0) {
    staying_.warnings.push_back(
        fmt::format("disks already past the fill limit take no data: {} of them, over {:g}%",
                    overfull, 100 * request_.limits.max_fill));
  }
}

}  // namespace bacos::planner
