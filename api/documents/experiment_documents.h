// The results of `bacos train`, `evaluate` and `replay`. Pure functions.
#pragma once

#include <vector>

#include "base/json_fwd.h"
#include "experiments/evaluation_runs.h"
#include "experiments/replay.h"
#include "experiments/training.h"

namespace bacos::api {

// `stored` holds the rows of earlier runs too.
Json training_document(const experiments::TrainingResult& result,
                       const std::vector<planner::TrainingRow>& stored);

// `original` is the ring of configurations that name none.
Json evaluation_document(const experiments::EvaluationDesign& design,
                         const experiments::EvaluationRuns& runs, const ring::Ring& original,
                         const planner::Policy& policy, bool interrupted);

Json replay_document(const experiments::Replay& replay,
                     const experiments::ReplaySettings& settings);

}  // namespace bacos::api
