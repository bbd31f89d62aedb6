// What the planner is told. Everything in planner/ is pure: values in, values out, from any thread.
// What takes a stop token throws Cancelled soon after it is set.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ring/ring.h"

namespace bacos::planner {

using ring::DeviceId;

struct Disk {
  double read_iops = 0;   // when it only reads; 0 if the disk has not been measured
  double write_iops = 0;  // when it only writes
  // Reads plus writes at 50/50, which tells whether the two share a budget. 0 if unknown.
  double mixed_iops = 0;
  double read_bytes_per_second = 0;  // 0 if unknown
  double write_bytes_per_second = 0;
  double capacity_bytes = 0;         // 0 if unknown
  std::optional<double> used_bytes;  // by all policies
  std::string class_name;
  double other_load = 0;   // the share of its time that other policies take, 0 to 1
  double other_bytes = 0;  // the part of used_bytes that other policies hold
  bool takes_no_data = false;
  double synced_write_iops = 0;  // small writes that each wait for fsync; 0 if unknown
  std::string model;             // equal for identical disks; empty if unknown
  double uncertainty = 0;        // the standard error of its speed, as a share

  bool operator==(const Disk&) const = default;
};

// Of what is on a disk that also holds objects, databases are taken to be this much.
inline constexpr double kDatabasesShareOfADisk = 0.01;

// By the device's id in the ring at hand.
using Disks = std::map<DeviceId, Disk>;

// A read tries a replica first with probability proportional to its weight; unlisted devices
// have 1.
using ReadWeights = std::map<DeviceId, double>;

// By class name; the weights sum to 1.
using ClassWeights = std::map<std::string, double>;

struct Workload {
  double clients = 1;     // closed-loop, or the mean number of requests in flight
  double read_share = 0;  // 0 to 1
  double object_bytes = 4096;
  double think_seconds = 0;
  // Above 0, requests arrive at this rate however long they take, and the clients do not count.
  double requests_per_second = 0;
  double head_share = 0;      // of the reads
  double miss_share = 0;      // of the reads: those that end in 404
  double cached_share = 0;    // of the reads: those that the nodes answer from memory
  double bodiless_share = 0;  // of the writes: DELETE and POST

  bool operator==(const Workload&) const = default;
};

struct Policy {
  int data_fragments = 0;  // 0 for replication; else the fragments that one read needs
  int awaited_copies = 0;  // copies that a write waits for; 0 for Swift's rule, which follows
  double post_quorum_seconds = 0.5;  // how long a write waits for the rest, once it has a quorum

  bool erasure_coded() const { return data_fragments > 0; }
  int disks_per_read() const { return erasure_coded() ? data_fragments : 1; }
  bool operator==(const Policy&) const = default;
};

struct Limits {
  double max_fill = 0.85;
  bool allow_dispersion_loss = false;
  bool read_steering = true;
  // The rest bind the model's plans, and not an operator's weights.
  double least_gain = 0.1;          // of the peak, over read weights alone
  std::optional<double> max_bytes;  // to move
  double growth_days = 90;          // no disk is filled so far that it reaches max_fill sooner

  bool operator==(const Limits&) const = default;
};

// How this cluster differs from fio's figures. The defaults suit Swift on XFS; see calibrate().
struct Calibration {
  double ios_per_read = 1;       // on each disk that a request touches
  double ios_per_write = 3;      // data, log and metadata
  double disk_efficiency = 1;    // the share of its rating that a disk delivers to Swift
  double service_spread = 0.5;   // a service time's deviation over its mean; 1 if exponential
  double delay_seconds = 0.005;  // per request, spent in no queue
  // The time that a request takes of all proxies together: 1 / their peak rate. 0 if they never
  // bind.
  double proxy_seconds_per_request = 0;
  double network_bytes_per_second = 0;  // between all proxies and the nodes, each way; 0 if ample
  int observations = 0;
  // By class, for those seen to write faster than ios_per_write and their rating explain.
  std::map<std::string, double> write_speedups;

  double node_bytes_per_second = 1.25e9;  // of each node's link, each way; 0 if ample
  // What an idle disk needs of a busy one's time for a request: streams that take turns cost seeks.
  double idle_time_share = 1;
  double background_iops = 0;  // reads on each disk that no client asked for

  double write_speedup(const std::string& class_name) const {
    return write_speedups.contains(class_name) ? write_speedups.at(class_name) : 1;
  }
  bool operator==(const Calibration&) const = default;
};

// All but the ring that a prediction depends on.
struct Conditions {
  Disks disks;
  Workload workload;
  Policy policy;
  Calibration calibration;
  std::vector<double> read_heat;  // by partition, with a mean of 1; empty if all are read alike
  double daily_growth = 0;        // of the stored data, as a share of today's; 0 if unknown
};

}  // namespace bacos::planner
