// A workload and a calibration as the daemon stores them. Each from_json throws nlohmann's
// exceptions. What is published is defined apart, in api/documents.
#pragma once

#include "base/json_fwd.h"
#include "planner/rules/inputs.h"

namespace bacos::planner {

void to_json(Json& document, const Workload& workload);
void from_json(const Json& document, Workload& workload);
void to_json(Json& document, const Calibration& calibration);
void from_json(const Json& document, Calibration& calibration);

}  // namespace bacos::planner
