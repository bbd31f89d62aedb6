// How many replicas each device should hold: a linear programme, solved by CLP.
#pragma once

#include <stop_token>
#include <vector>

#include "planner/rules/bounds.h"

namespace bacos::planner {

// Plans this close to the best peak throughput count as equally good.
inline constexpr double kPlanTolerance = 0.02;

struct Optimum {
  std::vector<double> counts;  // by device id: the fewest moves that come within the tolerance
  double best_load = 0;        // the least seconds per request that the busiest resource can take
};

struct OptimiserOptions {
  bool read_steering = true;
  std::int64_t max_moves = Space::kNoLimit;
  std::stop_token stop;
};

// Throws Error if the solver fails.
Optimum optimise(const ring::Ring& ring, const Conditions& conditions, const DomainRules& rules,
                 const Bounds& bounds, const OptimiserOptions& options);

}  // namespace bacos::planner
