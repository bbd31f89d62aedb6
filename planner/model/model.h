// The queueing model: a closed network of disks, proxies and their links.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "planner/rules/inputs.h"
#include "ring/ring.h"

namespace bacos::planner {

struct DiskLoad {
  double replica_share = 0;  // of all replicas
  double read_share = 0;     // of all reads
  double utilisation = 0;    // 0 to 1, other policies included
  double read_iops = 0;      // this policy's
  double write_iops = 0;
};

struct Bottleneck {
  // "disk reads", "disk writes", "disk bandwidth", "node link", "proxy CPU" or "network".
  std::string resource;
  std::optional<DeviceId> device;
  std::string class_name;
  double utilisation = 0;
};

struct Prediction {
  double requests_per_second = 0;
  double peak_requests_per_second = 0;  // with any number of clients
  double response_seconds = 0;          // obeys Little's law
  double read_response_seconds = 0;
  double write_response_seconds = 0;
  Bottleneck bottleneck;
  std::map<DeviceId, DiskLoad> disks;
};

// How many times faster the clients find `after`. Clients who wait for their answers get more of
// them; requests that come at a fixed rate get them sooner, unless they are more than can be
// served.
double speedup(const Prediction& before, const Prediction& after, const Workload& workload);

// Whether requests arrive faster than they can be served. Response times then mean nothing.
bool is_overloaded(const Prediction& prediction, const Workload& workload);

// Throws InputError for a ring without a table, a workload out of range, or a device that holds
// replicas and has no measured disk.
Prediction predict(const ring::Ring& ring, const Conditions& conditions,
                   const ReadWeights& read_weights = {});

}  // namespace bacos::planner
