// A plan as text for people.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "cli/plan/plan_steps.h"
#include "planner/plan/day.h"

namespace bacos::cli {

// "12.5%", or "?".
std::string share_text(std::optional<double> share);

// "read-weights-phase-01.json" for the first.
std::string phase_weights_file(std::size_t index);

std::string phases_report(const std::vector<planner::PhasePlan>& phases,
                          std::optional<int> quiet_from_hour);

inline constexpr int kQuietHours = 6;

std::string plan_report(const planner::Plan& plan, const WrittenSteps& written);

}  // namespace bacos::cli
