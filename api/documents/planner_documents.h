// The planner's values as they are published. Their stored forms are in planner/formats, and either
// may change without the other. Pure functions.
#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "base/json_fwd.h"
#include "planner/matrix/matrix.h"
#include "planner/plan/offline_steps.h"
#include "planner/plan/profile_plan.h"
#include "planner/steps/forecast.h"

namespace bacos::api {

Json workload_document(const planner::Workload& workload);
// With the load of every disk.
Json full_assessment_document(const planner::Assessment& assessment);
// A proposal's plan, as the API and the pages show it.
Json plan_document(const planner::PlanSummary& plan);
// Null without one.
Json forecast_document(const std::optional<planner::Forecast>& forecast);
// planner::parse_timings() reads it.
Json timings_document(const planner::StepHistory& history);
Json matrix_cell_document(const planner::MatrixCell& cell);

// plan.json, which is also the answer of `bacos plan --json`.
Json offline_plan_document(const planner::ProfilePlan& planned, const planner::OfflineSteps& steps,
                           std::optional<int> quiet_from_hour);
// The files that it names. "step-01" is the first step, with more digits if `count` needs them.
std::string step_name(std::size_t index, std::size_t count);
std::string phase_weights_file(std::size_t index);

}  // namespace bacos::api
