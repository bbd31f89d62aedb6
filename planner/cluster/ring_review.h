// What an operator is shown before a ring is changed: the changes, their cost and their risk.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "planner/cluster/ring_plan.h"
#include "planner/steps/pace.h"

namespace bacos::planner {

struct RingReview {
  std::string ring;
  bool is_new = false;
  std::vector<DiskChange> disks;
  std::vector<std::string> settings;
  std::size_t replicas = 0;  // in the whole ring
  std::size_t replicas_to_move = 0;
  std::optional<double> bytes_to_move;
  std::size_t steps = 0;           // with those that only remove disks or change settings
  double wait_seconds = 0;         // for min_part_hours, in all steps together
  std::optional<double> seconds;   // with the copying, if the size of the data is known
  std::vector<std::string> risks;  // sentences
  std::vector<std::string> refusals;
  std::vector<std::string> drift;
  std::vector<std::string> warnings;
};

// With no figures: for a ring that is new, or whose changes are refused.
RingReview review_changes(const DescribedRing& described, const RingChanges& changes);

struct StepTiming {
  std::size_t max_moves = 1;  // of one step
  std::int64_t now_s = 0;
  Pace pace{{}, {}};
};

// `plan` is what plan_ring() made of the other arguments.
RingReview review_plan(const DescribedRing& described, const RingChanges& changes,
                       const RingPlanRequest& request, const RingPlan& plan,
                       const StepTiming& timing);

}  // namespace bacos::planner
