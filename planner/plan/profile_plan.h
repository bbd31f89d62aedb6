// Planning for a whole day's profile: one ring, and read weights for each phase.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "planner/plan/plan.h"

namespace bacos::planner {

struct WorkloadPhase {
  Workload workload;
  double requests = 0;
  double weight_share = 0;
  double seconds = 0;
};

// What the planner uses of the file that `bacos profile` writes.
struct WorkloadProfile {
  std::vector<WorkloadPhase> phases;                  // heaviest first; never empty
  std::map<ring::Partition, double> hot_read_shares;  // of all the policy's reads
  std::vector<double> requests_per_second_by_hour;    // UTC; empty unless all 24 were seen
};

// For Conditions::read_heat: the reads that are not listed fall evenly on the other partitions.
// Throws InputError if the profile was made with a larger ring.
std::vector<double> read_heat_of(const WorkloadProfile& profile, const ring::Ring& ring);

// The first of the `hours` consecutive hours with the least traffic, if the whole day was seen.
std::optional<int> quietest_hours(const WorkloadProfile& profile, int hours);

struct PhasePlan {
  Workload workload;
  ReadWeights read_weights;
  double requests_per_second_before = 0;
  double requests_per_second_after = 0;
  double gain_from_moves = 0;  // as a share, over today's ring with this phase's best read weights
};

struct ProfilePlan {
  Plan plan;
  Workload planned_for;  // the phase that the plan's own figures describe
  std::vector<PhasePlan> phases;
};

// Plans for each of the heaviest phases, and keeps the ring that serves the whole profile soonest,
// which may be today's. The request's workload is ignored. Throws as make_plan() does.
ProfilePlan plan_day(const ring::Builder& builder, const PlanRequest& request,
                     const WorkloadProfile& profile);

}  // namespace bacos::planner
