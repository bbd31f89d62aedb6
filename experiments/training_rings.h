// Lends a staging cluster's ring to experiments, and puts the operator's back.
#pragma once

#include <cstdint>
#include <functional>
#include <set>
#include <string>
#include <vector>

#include "daemon/observe/cluster.h"
#include "daemon/state/config.h"
#include "daemon/storage/store.h"
#include "ring/ring.h"

namespace bacos::experiments {

// Throws Refusal if a policy is in mid-rollout.
void require_no_rollout(const daemon::State& state);
void require_no_rollout(const daemon::Store& store);

// The builder on disk never holds an experiment. Nodes take only rings newer than their own, so
// lend() first moves the builder's version ahead and the experiments use the numbers skipped.
// Publishing the builder's ring therefore restores the cluster at any time, also after a crash.
//
// The caller holds the state folder's lock. The config and the cluster must outlive this.
class TrainingRings {
 public:
  // Changes nothing. Throws Refusal unless the cluster is marked as staging, every node answers,
  // and the builder awaits no rebalance.
  TrainingRings(const daemon::Config& config, daemon::Cluster& cluster, int policy);

  const ring::Builder& original() const { return original_; }

  // Runs `experiments`, which may make that many installs, and however they end restores the ring
  // or throws an Error that says how to. They start without read weights, which would skew them.
  void lend(std::size_t installs, const std::function<void()>& experiments);
  // Throws Error unless every node took it.
  void install(ring::Ring experiment);
  // Gives the proxies a document of read weights, or none if it is empty. Throws Error.
  void steer(const std::string& read_weights);
  // Throws Error unless every node still has the last ring installed, and its disks.
  void require_undisturbed();
  // Publishes the builder as it is now, so an edit made meanwhile is kept. Clears read weights.
  void restore();

 private:
  void reserve(std::size_t installs);
  void restore_after(std::string_view failure);
  void restore_ring();
  daemon::RingFiles files();
  daemon::Survey healthy_survey();
  void publish(const std::string& ring_file);

  const daemon::Config& daemon_config_;
  const daemon::PolicyConfig& config_;
  daemon::Cluster& cluster_;
  int policy_;
  ring::Builder original_;
  std::string original_digest_;
  std::vector<daemon::Node> nodes_;
  std::set<std::string> steered_proxies_;
  std::uint64_t fence_ = 0;
  std::int64_t last_version_ = 0;
  std::string installed_md5_;
};

}  // namespace bacos::experiments
