// An evaluation's runs, compared with the baseline's. Only complete blocks count. Pure.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "experiments/evaluation_runs.h"
#include "experiments/intervals.h"
#include "planner/rules/inputs.h"

namespace bacos::experiments {

enum class Significance : std::uint8_t { kTooFewRounds, kNotSignificant, kBetter, kWorse };

// From the baseline, paired by round.
struct MeasureChange {
  Estimate difference;
  std::optional<Estimate> percent;  // none where the baseline is 0
  Significance verdict = Significance::kTooFewRounds;
};

struct ComparedMeasure {
  Estimate value;
  std::optional<MeasureChange> change;  // none for the baseline, or without a pair of runs
};

struct ComparedConfiguration {
  std::uint64_t errors = 0;
  std::map<std::string, ComparedMeasure> measures;  // by key; those that some run has
};

struct ComparedWorkload {
  std::size_t rounds = 0;
  std::vector<ComparedConfiguration> configurations;  // in the design's order
};

ComparedWorkload compare_runs(const EvaluationDesign& design, const EvaluationRuns& runs,
                              const EvaluationLoad& workload);

// What it takes to go from the baseline's ring to another's.
struct ComparedRing {
  std::size_t replicas_moved = 0;
  double share_moved = 0;
  double dispersion = 0;
};

// In the design's order. `original` is the ring of configurations that name none.
std::vector<ComparedRing> compare_rings(const EvaluationDesign& design, const ring::Ring& original,
                                        const planner::Policy& policy);

}  // namespace bacos::experiments
