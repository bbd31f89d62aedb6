// `bacos cluster step`: writes the next step of every ring, with no daemon.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "setup/cluster/ring_step.h"

namespace bacos::setup {

struct ClusterStep {
  std::vector<planner::RingReview> reviews;  // of all that was left before this step
  std::vector<RingStep> rings;               // in the same order
  std::vector<std::string> warnings;
  Path summary_file;

  std::size_t count(RingStep::Status status) const;
};

// If any ring is refused or has drift, nothing is written. `summary_of` gives the text that is
// stored with a step.
ClusterStep step_cluster(const ClusterRequest& request,
                         const std::function<std::string(const ClusterStep&)>& summary_of);

}  // namespace bacos::setup
