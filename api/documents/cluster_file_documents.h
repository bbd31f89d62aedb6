// The results of `bacos cluster`. Pure functions.
#pragma once

#include <vector>

#include "base/json_fwd.h"
#include "planner/cluster/ring_review.h"

namespace bacos::api {

// What a cluster file would change: the result of `cluster plan`, and the daemon's review.
Json cluster_review_document(const std::vector<planner::RingReview>& rings);

}  // namespace bacos::api
