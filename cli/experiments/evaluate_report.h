// An evaluation's runs, compared with the baseline's.
#pragma once

#include <string>

#include "base/json_fwd.h"
#include "experiments/evaluation_runs.h"
#include "planner/rules/inputs.h"

namespace bacos::cli {

// Only complete blocks count. `original` is the ring of configurations that name none.
Json evaluation_document(const experiments::EvaluationDesign& design,
                         const experiments::EvaluationRuns& runs, const ring::Ring& original,
                         const planner::Policy& policy);

std::string evaluation_text(const Json& document);

}  // namespace bacos::cli
