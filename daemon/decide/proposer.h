// The "decide" of each cycle: whether moving data would pay.
#pragma once

#include <string>

#include "daemon/decide/context.h"

namespace bacos::daemon {

// Leaves the cycle's outcome and its reason in the report. Makes, keeps or withdraws the proposal,
// and in "auto" mode starts it once the workload has lasted.
void consider_move(const PolicyContext& context);

// Plans for the workload at hand, however briefly it has held, and makes the result the proposal if
// it moves anything. Changes the state only. Throws Refusal if no plan can be made now.
void plan_on_request(const PolicyContext& context, const std::string& actor);

}  // namespace bacos::daemon
