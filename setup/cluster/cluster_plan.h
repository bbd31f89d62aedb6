// `bacos cluster import` and `plan`, and the planning that `step` shares with them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "planner/cluster/describe.h"
#include "planner/cluster/ring_review.h"
#include "setup/cluster/ring_folder.h"
#include "setup/cluster/server_facts.h"

namespace bacos::setup {

// Throws InputError if the folder has no builder.
planner::Description import_cluster(const Path& swift_dir);

struct ClusterRequest {
  Path file;
  Path swift_dir;
  std::optional<Path> swift_conf;  // by default the folder's own, if it has one
  bool ask_servers = false;
  std::optional<double> alpha;  // the share of a change that one step makes
  bool revert_drift = false;
  bool keep_weights = false;  // weights that were set by hand count as balancing by speed
  std::int64_t now_s = 0;
};

struct PlannedRing {
  StoredRing stored;
  planner::DescribedRing described;
  std::optional<swift::StoragePolicy> policy;  // none if no swift.conf tells
  planner::RingChanges changes;
  ServerFacts facts;  // empty unless the servers were asked
  planner::RingPlanRequest request;
  planner::RingPlan plan;  // for a new ring, its first table
  std::size_t max_moves = 1;
  planner::RingReview review;
};

struct ClusterPlan {
  std::vector<PlannedRing> rings;
  std::vector<std::string> warnings;

  std::vector<planner::RingReview> reviews() const;
  bool is_acceptable() const;
};

// Writes nothing. Throws InputError for a file that cannot be read; a refusal is part of the plan.
ClusterPlan plan_cluster(const ClusterRequest& request);

}  // namespace bacos::setup
