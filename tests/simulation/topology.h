// Clusters to simulate.
#pragma once

#include <string>
#include <vector>

#include "ring/ring.h"
#include "swift/conf/swift_conf.h"

namespace bacos::simulation {

struct DiskSpec {
  std::string host;
  std::string name;
  int zone = 0;
  double gigabytes = 0;
  double iops = 0;  // for reads, and as many again for writes
  std::string note;
};

struct PolicySpec {
  swift::StoragePolicy storage;
  int replicas = 3;
};

struct Topology {
  std::vector<DiskSpec> disks;
  std::vector<PolicySpec> policies = {{{.is_default = true}}};
  int part_power = 8;
  int min_part_hours = 0;
  double pass_seconds = 60;  // the longest that a replicator takes to come round
  double fill = 1e-5;  // of each disk at the start: so little that a move repays within minutes
};

// The two labs.
Topology paper_topology();
Topology mixed_topology();

// Servers of large slow disks and small fast ones, in up to five zones.
Topology generated_topology(int servers, int slow_per_server, int fast_per_server);

// Two data and two parity fragments.
PolicySpec erasure_coded_policy(int index);

// Weighted by capacity, rebalanced, and long at rest.
ring::Builder first_builder(const Topology& topology, const PolicySpec& policy,
                            double unix_seconds);

}  // namespace bacos::simulation
