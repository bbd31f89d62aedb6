// Lends a staging cluster's ring to experiments, and puts the operator's back.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "daemon/cluster.h"
#include "daemon/config.h"
#include "ring/ring.h"

namespace bacos::daemon {

// The builder on disk never holds an experiment. Nodes take only rings newer than their own, so
// reserve() first moves the builder's version ahead and the experiments use the numbers skipped.
// Publishing the builder's ring therefore restores the cluster at any time, also after a crash.
//
// The caller holds the state folder's lock. The config and the cluster must outlive this.
class TrainingRings {
 public:
  // Changes nothing. Throws Refusal unless the cluster is marked as staging, every node answers,
  // and the builder awaits no rebalance.
  TrainingRings(const Config& config, Cluster& cluster, int policy);

  const ring::Builder& original() const { return original_; }

  // Makes room for `count` installs, and clears the read weights, which would skew experiments.
  void reserve(std::size_t count);
  // Throws Error unless every node took it.
  void install(ring::Ring experiment);
  // Throws Error unless every node still has the last ring installed, and its disks.
  void require_undisturbed();
  // Publishes the builder as it is now, so an edit made meanwhile is kept.
  void restore();

 private:
  RingFiles files();
  Survey healthy_survey();
  void publish(const std::string& ring_file);

  const PolicyConfig& config_;
  Cluster& cluster_;
  int policy_;
  ring::Builder original_;
  std::string original_digest_;
  std::vector<Node> nodes_;
  std::vector<std::string> steered_proxies_;
  std::uint64_t fence_ = 0;
  std::int64_t last_version_ = 0;
  std::string installed_md5_;
};

}  // namespace bacos::daemon
