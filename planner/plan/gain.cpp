#include "planner/plan/gain.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "planner/model/demand.h"
#include "planner/model/noise.h"

namespace bacos::planner {
namespace {

// A copy is one read and one write; this is their cost in client requests.
double requests_per_copy(const PlanSummary& plan, const Conditions& conditions) {
  double iops = 0;
  for (const auto& [id, load] : plan.before.prediction.disks)
    iops += load.read_iops + load.write_iops;
  const Calibration& calibration = conditions.calibration;
  const Conditions whole{.workload = {.object_bytes = conditions.workload.object_bytes},
                         .policy = conditions.policy};
  const double ios =
      calibration.ios_per_read + calibration.ios_per_write + 2 * write_visit(whole).ios_for_size;
  return ios * plan.before.prediction.requests_per_second / iops;
}

}  // namespace

bool is_mostly_idle(const PlanSummary& plan) {
  constexpr double kMostlyIdle = 0.5;
  return plan.before.prediction.bottleneck.utilisation < kMostlyIdle;
}

double gain_from_moves(const PlanSummary& plan) {
  return speedup(plan.routed.prediction, plan.after.prediction,
                 plan.workload.value_or(Workload())) -
         1;
}

double peak_gain_from_moves(const PlanSummary& plan) {
  return plan.after.prediction.peak_requests_per_second /
             plan.routed.prediction.peak_requests_per_second -
         1;
}

double required_gain(const PlanRequest& request) {
  return std::max(request.limits.least_gain, gain_within_noise(request.conditions.disks));
}

// Requests that come at a fixed rate gain disk time, and not more requests.
std::optional<double> seconds_to_repay(const PlanSummary& plan, const Conditions& conditions) {
  const double gain = conditions.workload.requests_per_second > 0 ? peak_gain_from_moves(plan)
                                                                  : gain_from_moves(plan);
  if (!plan.bytes_to_move || !(gain > 0)) return std::nullopt;
  const double copies = *plan.bytes_to_move / stored_bytes_per_copy(conditions);
  return copies * requests_per_copy(plan, conditions) /
         (gain * plan.routed.prediction.requests_per_second);
}

Payback weigh_move(const PlanSummary& plan, const Conditions& conditions, double lasted_seconds) {
  if (plan.outcome != Outcome::kRebalance) return {.reason = plan.reason};
  const double busiest = plan.before.prediction.bottleneck.utilisation;
  if (is_mostly_idle(plan) || conditions.workload.clients < 2) {
    return {.reason =
                fmt::format("the load is light: the busiest disk is {:.0f}% busy", 100 * busiest)};
  }
  if (gain_from_moves(plan) < kLeastWorthwhileGain) {
    return {.reason =
                fmt::format("moving data would gain only {:.1f}%", 100 * gain_from_moves(plan))};
  }
  const double seconds = seconds_to_repay(plan, conditions).value_or(0);
  return {.repays = seconds <= lasted_seconds,
          .seconds = seconds,
          .reason = fmt::format("the move repays itself in {}, and this workload has lasted {}",
                                format_duration(seconds), format_duration(lasted_seconds))};
}

}  // namespace bacos::planner
