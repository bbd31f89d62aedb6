// A plan's summary as the daemon stores it. Each from_json throws nlohmann's
// exceptions. What is published is defined apart, in api/documents.
#pragma once

#include "base/json_fwd.h"
#include "planner/plan/plan.h"

namespace bacos::planner {

// Store a Plan's target with ring::serialize_builder.
void to_json(Json& document, const PlanSummary& plan);
void from_json(const Json& document, PlanSummary& plan);

}  // namespace bacos::planner
