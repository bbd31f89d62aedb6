// How long each disk works for a client's request: the ground that the model, the read weights and
// the optimiser share.
#pragma once

#include <algorithm>
#include <vector>

#include "planner/rules/inputs.h"
#include "planner/rules/safety.h"
#include "ring/ring.h"

namespace bacos::planner {

// Swift's object server stalls on either kind of I/O, so plans count on reads and writes hindering
// each other at least this much, whatever fio says.
inline constexpr double kLeastPlannedSharing = 0.25;

struct Service {
  bool measured = false;
  // For one object or fragment, in the time that other policies leave.
  double read_seconds = 0;
  double write_seconds = 0;
  double other_load = 0;
  double sharing = 1;  // 1 if reads and writes have one budget, 0 if each has its own
  bool sharing_known = false;
  bool bandwidth_bound = false;

  double planned_sharing() const { return std::max(sharing, kLeastPlannedSharing); }
};

// The load on a disk that is busy `reading` with reads alone and `writing` with writes alone.
inline double combined_load(double reading, double writing, double sharing) {
  return std::max(reading, writing) + sharing * std::min(reading, writing);
}

// By device id, for the disks alone. Throws InputError as predict() does.
std::vector<Service> disk_services_of(const ring::Ring& ring, const Conditions& conditions);

// The same for planning: disks that could together outrun their node's link count as slower.
std::vector<Service> services_of(const ring::Ring& ring, const Conditions& conditions);

// What a mean read, or a mean write, asks of each disk that it touches.
struct Visit {
  double small_requests = 1;  // in units of a small GET or PUT that reaches the disk
  double disk_bytes = 0;
  double link_bytes = 0;
  double ios_for_size = 0;  // those that the bytes add
};
Visit read_visit(const ring::Ring& ring, const Conditions& conditions);
Visit write_visit(const Conditions& conditions);

// Whether the disk's bandwidth was not given, although it counts for much of a request.
bool needs_bandwidth(const Disk& disk, const Conditions& conditions);

// What one object takes of each disk that holds it.
double stored_bytes_per_copy(const Conditions& conditions);

// The seconds that one request takes of the proxies' CPU and of their links.
struct SharedDemand {
  double proxy = 0;
  double network_reading = 0;
  double network_writing = 0;

  double most() const { return std::max({proxy, network_reading, network_writing}); }
};
SharedDemand shared_demand(const ring::Ring& ring, const Conditions& conditions);

// By device id, with 1 for the unlisted.
std::vector<double> dense_weights(const ring::Ring& ring, const ReadWeights& weights);

inline double heat_of(const Conditions& conditions, std::size_t partition) {
  return conditions.read_heat.empty() ? 1 : conditions.read_heat[partition];
}

// By device id: the chance that a read touches the device. Exact where a read takes one replica;
// for several it is Rosén's approximation of sampling without replacement. Weights must be
// positive.
std::vector<double> read_chances(const ring::Table& table, const std::vector<double>& weights,
                                 const Conditions& conditions);

// The same within one partition, by row.
void row_chances(const Replicas& replicas, const std::vector<double>& weights, int disks_per_read,
                 std::span<double> chances);

}  // namespace bacos::planner
