// Timings, outlines and forecasts as JSON. Each from_json throws nlohmann's exceptions.
#pragma once

#include <string>
#include <string_view>

#include "base/json_fwd.h"
#include "planner/steps/forecast.h"

namespace bacos::planner {

void to_json(Json& document, const CopyWork& work);
void from_json(const Json& document, CopyWork& work);
void to_json(Json& document, const Outline& outline);
void from_json(const Json& document, Outline& outline);
void to_json(Json& document, const StepHistory& timings);
void from_json(const Json& document, StepHistory& timings);
void to_json(Json& document, const Forecast& forecast);

// A file that a user gives. Throws InputError, also for one without a step.
StepHistory parse_timings(std::string_view bytes, const std::string& source);

}  // namespace bacos::planner
