// A plan as text for people.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "planner/plan/offline_steps.h"
#include "planner/plan/profile_plan.h"

namespace bacos::cli {

// "12.5%", or "?".
std::string share_text(std::optional<double> share);

std::string phases_report(const std::vector<planner::PhasePlan>& phases,
                          std::optional<int> quiet_from_hour);

inline constexpr int kQuietHours = 6;

std::string plan_report(const planner::Plan& plan, const planner::OfflineSteps& offline);

}  // namespace bacos::cli
