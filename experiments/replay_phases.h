// Which phases of a profile stand in for all of it, and what they say of the whole (Méndez).
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "planner/plan/profile_plan.h"

namespace bacos::experiments {

struct ReplayPhase {
  planner::WorkloadPhase logged;
  bool chosen = false;
  // Whole clients, who pause so that as many requests are in flight as in the log.
  planner::Workload played;
  // Set by the caller for each phase that it played.
  std::optional<double> measured_requests_per_second;
  // Set by estimate_replay(): the time that the phase's requests would take.
  double estimated_seconds = 0;
};

// Chooses the heaviest phases until they hold `weight_share` of the weight. `scale` multiplies
// clients and requests, for a cluster of another size. Throws InputError for a figure out of range.
std::vector<ReplayPhase> choose_replay(const planner::WorkloadProfile& profile, double weight_share,
                                       double scale);

struct ReplayEstimate {
  double requests = 0;
  double logged_seconds = 0;
  double seconds = 0;
  double played_weight_share = 0;
  double played_time_share = 0;  // of `seconds`
};

// A phase that was not played is slowed or sped up like the played one that it most resembles.
// Precondition: some phase has a positive measured rate, and none a rate of 0.
ReplayEstimate estimate_replay(std::vector<ReplayPhase>& phases);

}  // namespace bacos::experiments
