// All the steps of a plan at once, for an operator who installs them by hand.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "planner/plan/plan.h"
#include "planner/steps/pace.h"

namespace bacos::planner {

// Its times are unknown if no disk reports its use.
struct OfflineStep {
  std::size_t moves = 0;
  double lock_seconds = 0;  // min_part_hours lets it start this long after the one before started
  std::optional<double> least_copy_seconds;
  std::optional<double> rated_seconds;
  bool receiving = false;
  std::optional<double> estimated_seconds;  // only with a history
};

struct OfflineSteps {
  std::vector<OfflineStep> steps;
  double rated_object_bytes = 0;
  // Of all steps, with the waits for min_part_hours.
  std::optional<double> least_seconds;
  std::optional<double> estimated_seconds;
};

struct OfflineStepOptions {
  double alpha = 1;
  std::int64_t now_s = 0;
  std::optional<StepHistory> history;
};

// Hands `on_step` each step's builder, once it has passed the walker's check. Calls within one hour
// of the builder's clock give the same builders. Adds to the plan's warnings, and fits its read
// weights anew if the steps stop short. Throws as StepWalker does.
OfflineSteps make_offline_steps(const ring::Builder& builder, const PlanRequest& request,
                                const OfflineStepOptions& options, Plan& plan,
                                const std::function<void(const ring::Builder&)>& on_step);

}  // namespace bacos::planner
