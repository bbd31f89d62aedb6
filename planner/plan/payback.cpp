#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "planner/model/demand.h"
#include "planner/plan/gain.h"
#include "planner/plan/plan.h"

namespace bacos::planner {
namespace {

// A copy is one read and one write; this is their cost in client requests.
double requests_per_copy(const PlanSummary& plan, const Conditions& conditions) {
  double iops = 0;
  for (const auto& [id, load] : plan.before.prediction.disks)
    iops += load.read_iops + load.write_iops;
  const Calibration& calibration = conditions.calibration;
  const double ios =
      calibration.ios_per_read + calibration.ios_per_write + 2 * ios_for_size(conditions);
  return ios * plan.before.prediction.requests_per_second / iops;
}

}  // namespace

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
  const double gained = gain_from_moves(plan) * plan.steered_requests_per_second;
  const double copies = plan.bytes_to_move.value_or(0) / stored_bytes_per_copy(conditions);
  const double seconds = copies * requests_per_copy(plan, conditions) / gained;
  return {.repays = seconds <= lasted_seconds,
          .seconds = seconds,
          .reason = fmt::format("the move repays itself in {}, and this workload has lasted {}",
                                format_duration(seconds), format_duration(lasted_seconds))};
}

}  // namespace bacos::planner
