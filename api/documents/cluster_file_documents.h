// The results of `bacos cluster`. Pure functions.
#pragma once

#include <vector>

#include "base/json_fwd.h"
#include "planner/cluster/ring_review.h"
#include "setup/cluster/cluster_step.h"

namespace bacos::api {

// What a cluster file would change: the result of `cluster plan`, and the daemon's review.
Json cluster_review_document(const std::vector<planner::RingReview>& rings);

Json cluster_import_document(const Path& file, const planner::Description& description);
Json cluster_plan_document(const setup::ClusterPlan& plan);
// The review of what was left before the step, with a "step" in each ring.
Json cluster_step_document(const setup::ClusterStep& step);

}  // namespace bacos::api
