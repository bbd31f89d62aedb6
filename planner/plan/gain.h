// When a gain is worth moving data for.
#pragma once

#include "planner/plan/plan_values.h"

namespace bacos::planner {

inline bool is_mostly_idle(const PlanSummary& plan) {
  constexpr double kMostlyIdle = 0.5;
  return plan.before.prediction.bottleneck.utilisation < kMostlyIdle;
}

// What the moves add to read weights alone, at the plan's own load, as a share.
inline double gain_from_moves(const PlanSummary& plan) {
  return plan.after.prediction.requests_per_second / plan.steered_requests_per_second - 1;
}

// Smaller gains are within the error of the disks' measurements.
inline constexpr double kLeastWorthwhileGain = 0.05;

}  // namespace bacos::planner
