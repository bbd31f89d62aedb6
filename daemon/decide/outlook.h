// The live profile, and what follows from it: the day to plan for, and the room that is left.
#pragma once

#include <optional>

#include "daemon/decide/context.h"
#include "planner/plan/profile_plan.h"

namespace bacos::daemon {

// Renews memory().outlook after each window, and when the builder or the measurements change.
void update_outlook(const PolicyContext& context);

// The heaviest phases, once every hour of the day has been seen.
std::optional<planner::WorkloadProfile> whole_day(const PolicyContext& context);

}  // namespace bacos::daemon
