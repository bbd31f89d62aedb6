#include "planner/plan/profile_plan.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/stop.h"
#include "planner/placement/optimiser.h"
#include "planner/plan/plan_assembler.h"

namespace bacos::planner {
namespace {

constexpr double kHeaviestPhases = 0.9;
constexpr std::size_t kMostRingsTried = 3;
constexpr double kAlikeReadShares = 0.02;

std::vector<Workload> workloads_to_plan_for(const WorkloadProfile& profile) {
  std::vector<Workload> workloads;
  double covered = 0;
  for (const WorkloadPhase& phase : profile.phases) {
    const bool known = std::ranges::any_of(workloads, [&](const Workload& other) {
      return std::abs(other.read_share - phase.workload.read_share) < kAlikeReadShares;
    });
    if (!known) workloads.push_back(phase.workload);
    covered += phase.weight_share;
    if (covered >= kHeaviestPhases || workloads.size() == kMostRingsTried) break;
  }
  return workloads;
}

PhasePlan plan_phase(const ring::Builder& builder, const ring::Builder& target, PlanRequest request,
                     const Workload& workload) {
  throw_if_stopped(request.stop);
  request.conditions.workload = workload;
  PhasePlan phase{.workload = workload};
  if (request.limits.read_steering)
    phase.read_weights = best_read_weights(target, request.conditions, {}, request.stop);
  phase.requests_per_second_before =
      predict(builder, request.conditions, request.current_read_weights).requests_per_second;
  phase.requests_per_second_after =
      predict(target, request.conditions, phase.read_weights).requests_per_second;
  return phase;
}

std::vector<PhasePlan> plan_phases(const ring::Builder& builder, const ring::Builder& target,
                                   const PlanRequest& request, const WorkloadProfile& profile) {
  std::vector<PhasePlan> phases;
  phases.reserve(profile.phases.size());
  for (const WorkloadPhase& phase : profile.phases)
    phases.push_back(plan_phase(builder, target, request, phase.workload));
  return phases;
}

double seconds_to_serve(const WorkloadProfile& profile, const std::vector<PhasePlan>& phases) {
  double seconds = 0;
  for (std::size_t index = 0; index < phases.size(); ++index)
    seconds += profile.phases[index].requests / phases[index].requests_per_second_after;
  return seconds;
}

}  // namespace

std::vector<double> read_heat_of(const WorkloadProfile& profile, const ring::Ring& ring) {
  if (profile.hot_read_shares.empty()) return {};
  const std::size_t partitions = ring.partition_count();
  if (const ring::Partition last = profile.hot_read_shares.rbegin()->first; last >= partitions) {
    throw InputError(
        fmt::format("the profile names partition {}, but the ring has {}", last, partitions));
  }
  double listed = 0;
  for (const auto& [partition, share] : profile.hot_read_shares) listed += share;
  const auto others = static_cast<double>(partitions - profile.hot_read_shares.size());
  // No partition is taken to stay unread for ever.
  constexpr double kLeastHeat = 0.02;
  const auto count = static_cast<double>(partitions);
  std::vector<double> heat(partitions,
                           std::max(kLeastHeat, count * (1 - listed) / std::max(1.0, others)));
  for (const auto& [partition, share] : profile.hot_read_shares)
    heat[partition] = std::max(kLeastHeat, count * share);
  double sum = 0;
  for (const double value : heat) sum += value;
  for (double& value : heat) value *= count / sum;
  return heat;
}

std::optional<int> quietest_hours(const WorkloadProfile& profile, int hours) {
  const std::vector<double>& rates = profile.requests_per_second_by_hour;
  if (rates.empty()) return std::nullopt;
  std::vector<double> sums(rates.size());
  for (std::size_t first = 0; first < rates.size(); ++first) {
    for (int hour = 0; hour < hours; ++hour) sums[first] += rates[(first + hour) % rates.size()];
  }
  return static_cast<int>(std::ranges::min_element(sums) - sums.begin());
}

ProfilePlan plan_day(const ring::Builder& builder, const PlanRequest& request,
                     const WorkloadProfile& profile) {
  PlanRequest trial = request;
  trial.conditions.read_heat = read_heat_of(profile, builder);
  ProfilePlan best;
  double best_seconds = HUGE_VAL;
  for (const Workload& workload : workloads_to_plan_for(profile)) {
    trial.conditions.workload = workload;
    ProfilePlan planned{.plan = make_plan(builder, trial), .planned_for = workload};
    planned.phases = plan_phases(builder, planned.plan.target, trial, profile);
    const double seconds = seconds_to_serve(profile, planned.phases);
    const bool moves_less = planned.plan.replicas_to_move < best.plan.replicas_to_move;
    if (seconds < best_seconds * (moves_less ? 1 + kPlanTolerance : 1 - kPlanTolerance)) {
      best = std::move(planned);
      best_seconds = seconds;
    }
  }
  if (best.plan.outcome != Outcome::kRebalance) return best;
  // What one phase gains, the others may lose.
  std::vector<PhasePlan> staying = plan_phases(builder, builder, trial, profile);
  for (std::size_t at = 0; at < staying.size(); ++at) {
    best.phases[at].gain_from_moves =
        best.phases[at].requests_per_second_after / staying[at].requests_per_second_after - 1;
  }
  if (best_seconds < seconds_to_serve(profile, staying) * (1 - kPlanTolerance)) return best;
  trial.conditions.workload = best.planned_for;
  const PlanAssembler assembler(builder, trial);
  return {assembler.finish(assembler.staying(), Outcome::kNothingToDo,
                           "no other ring serves all phases together sooner than this one"),
          best.planned_for, std::move(staying)};
}

}  // namespace bacos::planner
