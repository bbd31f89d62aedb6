// Where a ring must end up to match the cluster file, with all its changes planned together.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "planner/cluster/ring_changes.h"

namespace bacos::planner {

struct RingPlanRequest {
  Policy policy;
  Disks disks;    // by the ids of RingChanges::prepared; only space counts, and it may be unknown
  Limits limits;  // see limits_for()
  std::stop_token stop;
};

// `limits`, with what the file says about this ring.
Limits limits_for(const DescribedRing& described, Limits limits);

struct RingPlan {
  // next_step() reaches it from RingChanges::prepared. Leaving disks are still in it, empty.
  ring::Builder target;
  std::size_t replicas_to_move = 0;
  std::optional<double> bytes_to_move;
  // A disk cannot be drained without losing a failure domain or overfilling another.
  std::vector<std::string> refusals;
  std::vector<std::string> warnings;
};

// Requires changes without a refusal, and a builder that has a table. A new replica count is not
// part of the plan: `prepared` and `target` keep the table's.
RingPlan plan_ring(const DescribedRing& described, const RingChanges& changes,
                   const RingPlanRequest& request);

// The builder with rows added or cut off, and nothing else moved: a step of its own, for when all
// else is done and has arrived. Throws Refusal if there are too few disks.
ring::Builder with_replica_count(const ring::Builder& builder, double replicas, std::int64_t now_s);

}  // namespace bacos::planner
