// The planner's values as JSON. Maps by device id become objects with the id as key.
#pragma once

#include "base/json_fwd.h"
#include "planner/matrix/matrix.h"
#include "planner/model/model.h"
#include "planner/plan/plan.h"
#include "planner/rules/inputs.h"

namespace bacos::planner {

struct Design;
struct Headroom;

// Each from_json throws nlohmann's exceptions for a value of the wrong type.
void to_json(Json& document, const Workload& workload);
void from_json(const Json& document, Workload& workload);
void to_json(Json& document, const Calibration& calibration);
void from_json(const Json& document, Calibration& calibration);
void to_json(Json& document, const MatrixCell& cell);
void from_json(const Json& document, MatrixCell& cell);
void to_json(Json& document, const Prediction& prediction);
void from_json(const Json& document, Prediction& prediction);
void to_json(Json& document, const Assessment& assessment);
void from_json(const Json& document, Assessment& assessment);
void to_json(Json& document, const Design& design);
void to_json(Json& document, const Headroom& headroom);
// A Plan converts as its summary; store its target with ring::serialize_builder.
void to_json(Json& document, const PlanSummary& plan);
void from_json(const Json& document, PlanSummary& plan);

}  // namespace bacos::planner
