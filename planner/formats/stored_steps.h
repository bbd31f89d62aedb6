// Outlined and timed steps as the daemon stores them. Each from_json throws nlohmann's
// exceptions. What is published is defined apart, in api/documents.
#pragma once

#include "base/json_fwd.h"
#include "planner/steps/forecast.h"

namespace bacos::planner {

void to_json(Json& document, const CopyWork& work);
void from_json(const Json& document, CopyWork& work);
void to_json(Json& document, const Outline& outline);
void from_json(const Json& document, Outline& outline);
void to_json(Json& document, const StepHistory& history);
void from_json(const Json& document, StepHistory& history);

}  // namespace bacos::planner
