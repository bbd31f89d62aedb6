// The cluster file as the state keeps it, and what a review of one finds.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "daemon/state/blob.h"
#include "planner/cluster/ring_review.h"

namespace bacos::daemon {

// Its bytes are a line with the format's version and the file's name, and then the file.
struct StoredClusterFile {
  static StoredClusterFile parse(const std::string& bytes);

  std::string name;
  planner::ClusterFile content;
};

using ClusterFileBlob = Blob<StoredClusterFile>;

// Throws InputError with the name, the line and the cause.
ClusterFileBlob cluster_file_blob(std::string_view name, std::string_view text);
std::string_view text_of(const ClusterFileBlob& file);

struct AppliedFile {
  ClusterFileBlob file;  // empty while none is in force
  std::string actor;
  double applied_s = 0;

  bool operator==(const AppliedFile&) const = default;
};

struct FileReview {
  std::vector<planner::RingReview> rings;
  bool reverts_drift = false;

  // Why the file cannot be applied; empty if it can.
  std::vector<std::string> objections() const;
  std::size_t replicas_to_move() const;
};

}  // namespace bacos::daemon
