// Writes a plan's steps as builders and rings, and says how long they take.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "base/files.h"
#include "base/json_fwd.h"
#include "planner/plan/plan.h"
#include "planner/steps/pace.h"

namespace bacos::cli {

// Its times are unknown if no disk reports its use.
struct WrittenStep {
  std::string name;  // "step-01", with more digits if the last one needs them
  std::size_t moves = 0;
  double lock_seconds = 0;  // min_part_hours lets it start this long after the one before started
  std::optional<double> least_copy_seconds;
  std::optional<double> rated_seconds;
  bool receiving = false;
  std::optional<double> estimated_seconds;  // only with timings
};

struct WrittenSteps {
  std::vector<WrittenStep> steps;
  double rated_object_bytes = 0;
  // Of all steps, with the waits for min_part_hours.
  std::optional<double> least_seconds;
  std::optional<double> estimated_seconds;
};

// Adds to the plan's warnings, and fits its read weights anew if the steps stop short.
WrittenSteps write_steps(const Path& folder, const ring::Builder& builder,
                         const planner::PlanRequest& request, double alpha,
                         const std::optional<planner::StepHistory>& timings, planner::Plan& plan);

// Adds the steps and their times to plan.json.
void describe_steps(const WrittenSteps& written, Json& document);

}  // namespace bacos::cli
