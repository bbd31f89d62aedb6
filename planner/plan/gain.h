// When a gain is worth moving data for.
#pragma once

#include <optional>
#include <string>

#include "planner/plan/plan_values.h"

namespace bacos::planner {

bool is_mostly_idle(const PlanSummary& plan);

// What the moves add to read weights alone, as a share: at the plan's own load, and at the peak.
double gain_from_moves(const PlanSummary& plan);
double peak_gain_from_moves(const PlanSummary& plan);

// The peak gain that a plan of the model must exceed: the operator's, or what noise could explain.
double required_gain(const PlanRequest& request);

// Clients do not feel less.
inline constexpr double kLeastWorthwhileGain = 0.05;

// Unknown without the size of the move, or without a gain.
std::optional<double> seconds_to_repay(const PlanSummary& plan, const Conditions& conditions);

struct Payback {
  bool repays = false;
  double seconds = 0;  // of this workload, until the requests gained outweigh those the move cost
  std::string reason;
};

// Whether a plan's moves are worth making for a workload that has held for `lasted_seconds`, and so
// is expected to hold as long again. Never where read weights alone do nearly as well, or where the
// disks are mostly idle.
Payback weigh_move(const PlanSummary& plan, const Conditions& conditions, double lasted_seconds);

}  // namespace bacos::planner
