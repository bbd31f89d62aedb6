#include "planner/plan/plan_assembler.h"

#include <fmt/core.h>

#include <algorithm>

#include "planner/plan/assessment.h"
#include "planner/plan/gain.h"
#include "planner/plan/warnings.h"
#include "planner/steps/steps.h"
#include "ring/diff.h"
#include "ring/naming.h"

namespace bacos::planner {
namespace {

// Closed-loop clients keep the busiest resource at least this busy once they have to queue.
constexpr double kSaturated = 0.75;

std::string bottleneck_text(const Prediction& prediction, const ring::Ring& ring) {
  return fmt::format("{}, at {:.0f} of at most {:.0f} requests a second",
                     describe(prediction.bottleneck, ring), prediction.requests_per_second,
                     prediction.peak_requests_per_second);
}

// Of several disks that are as busy as the bottleneck, the one on the full disk's server is the one
// that no move can relieve.
void blame_beside(const ring::Device& full, const ring::Ring& ring, Prediction& prediction) {
  constexpr double kAsBusy = 0.98;
  Bottleneck& bottleneck = prediction.bottleneck;
  if (!bottleneck.device) return;
  for (const auto& [id, load] : prediction.disks) {
    if (ring.devices[id]->ip == full.ip && id != full.id &&
        load.utilisation >= kAsBusy * bottleneck.utilisation) {
      bottleneck.device = id;
    }
  }
}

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
  staying_.after = staying_.before;
  if (staying_.read_weights != request.current_read_weights)
    assess_load(staying_.after, builder, request.conditions, staying_.read_weights);
  staying_.routed = staying_.after;
  staying_.routed.prediction.disks.clear();
  staying_.workload = request.conditions.workload;
  if (space_.replica_bytes()) staying_.bytes_to_move = 0;
  staying_.warnings = warnings_of_disks(builder, request, space_, dead);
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
  plan.repay_seconds = seconds_to_repay(plan, request_.conditions);
  for (std::string& warning : warnings_of_move(builder_, plan))
    plan.warnings.push_back(std::move(warning));
  plan.target = std::move(target);
  return plan;
}

Plan PlanAssembler::finish(Plan plan, Outcome outcome, std::string reason) const {
  plan.outcome = outcome;
  plan.reason = std::move(reason);
  if (is_overloaded(plan.before.prediction, request_.conditions.workload) &&
      plan.before.prediction.requests_per_second > 0) {
    plan.warnings.push_back(fmt::format(
        "the model finds that today's ring serves at most {:.0f} requests a second; if the cluster "
        "keeps up with {:g}, the disks are faster or the requests cheaper than it was told",
        plan.before.prediction.peak_requests_per_second,
        request_.conditions.workload.requests_per_second));
  }
  if (can_predict(plan.target, request_.conditions.disks)) {
    plan.read_affinity = best_read_affinity(plan.target, request_.conditions, request_.stop);
  }
  return plan;
}

bool PlanAssembler::saturated() const {
  return staying_.after.prediction.bottleneck.utilisation >= kSaturated;
}

std::string PlanAssembler::bottleneck() const {
  return bottleneck_text(staying_.after.prediction, builder_);
}

Plan PlanAssembler::out_of_space(const ring::Builder& roomy) const {
  const Counts has = counts_of(builder_);
  const Counts wants = counts_of(roomy);
  std::vector<DeviceId> full;  // and would help
  for (std::size_t id = 0; id < has.size(); ++id) {
    if (wants[id] - has[id] > space_.room(id, request_.limits.max_fill)) full.push_back(id);
  }
  std::ranges::stable_sort(full, {},
                           [&](DeviceId id) { return space_.room(id, request_.limits.max_fill); });
  Plan plan = staying_;
  std::string cause = fmt::format("the disks that could help are at the fill limit of {:g}%",
                                  100 * request_.limits.max_fill);
  if (!full.empty()) {
    const ring::Device& device = *builder_.devices[full.front()];
    for (Assessment* side : {&plan.before, &plan.after})
      blame_beside(device, builder_, side->prediction);
    plan.routed.prediction.bottleneck = plan.after.prediction.bottleneck;
    cause = fmt::format("{}{} could help, but {} no room under the fill limit of {:g}%",
                        ring::device_name(device),
                        full.size() > 1 ? fmt::format(" and {} more", full.size() - 1) : "",
                        full.size() > 1 ? "have" : "has", 100 * request_.limits.max_fill);
  }
  const std::string reason = fmt::format("IOPS and space are exhausted: the bottleneck is {}; {}",
                                         bottleneck_text(plan.after.prediction, builder_), cause);
  return finish(std::move(plan), Outcome::kAddHardware, reason);
}

bool none_takes_data(const Disks& disks) {
  return std::ranges::all_of(disks, [](const auto& disk) { return disk.second.takes_no_data; });
}

bool PlanAssembler::all_full() const {
  if (none_takes_data(request_.conditions.disks)) return false;
  return std::ranges::all_of(builder_.devices, [&](const auto& device) {
    return !device || device->weight <= 0 || space_.room(device->id, request_.limits.max_fill) == 0;
  });
}

ReadWeights PlanAssembler::read_weights_for(const ring::Ring& ring) const {
  if (!request_.limits.read_steering || !can_predict(ring, request_.conditions.disks)) return {};
  return best_read_weights(ring, request_.conditions, dead_, request_.stop);
}

}  // namespace bacos::planner
