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

// The simulation numbers all rings as policies: these two, and the real ones from 0.
inline constexpr int kAccounts = -2;
inline constexpr int kContainers = -1;

int number_of(const swift::RingId& ring);
swift::RingId ring_numbered(int number);
int port_of(int ring_number);

struct Topology {
  std::vector<DiskSpec> disks;
  std::vector<PolicySpec> policies = {{{.is_default = true}}};
  bool has_databases = false;  // an account and a container ring, on the same disks
  int part_power = 8;
  int min_part_hours = 0;
  double pass_seconds = 60;       // the longest that a replicator takes to come round
  double copy_seconds = 2;        // in which a disk sends or receives one replica
  bool has_timed_passes = false;  // else a pass does all its work at one moment
  double fill = 1e-5;  // of each disk at the start: so little that a move repays within minutes

  std::vector<PolicySpec> rings() const;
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
