// The options and files that the offline planning commands share.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/core/command.h"
#include "planner/matrix/matrix.h"
#include "planner/plan/profile_plan.h"
#include "planner/rules/inputs.h"
#include "ring/ring.h"

namespace bacos::cli {

inline constexpr double kMaxClients = 1e7;

struct PolicyOptions {
  std::optional<int> index;
  std::optional<int> data_fragments;
};

struct ClusterOptions {
  Path builder;
  Path devices;
  std::vector<std::string> classes;
  PolicyOptions policy;
  double object_kb = 4;
  double think_ms = 0;
  std::optional<double> proxy_rate;
  std::optional<double> network_gbit;
  double node_gbit = 10;
  std::optional<int> awaited_copies;
  double post_quorum_seconds = 0.5;
  double head_percent = 0;
  double miss_percent = 0;
  double cached_percent = 0;
  double delete_percent = 0;
  planner::Calibration calibration;
  std::vector<std::string> observed;
};

// One workload, or a profile of several.
struct WorkloadOptions {
  std::optional<double> clients;
  std::optional<double> read_percent;
  std::optional<Path> profile;
  std::optional<double> rate;  // in place of the clients; only `plan` offers it
};

enum class Presence : std::uint8_t { kRequired, kOptional };

struct OfflineCluster {
  ring::Builder builder;
  int policy_index = 0;
  planner::Conditions conditions;  // but for clients and read share
  std::vector<std::string> warnings;
};

void add_policy_options(Command& command, PolicyOptions& options);
void add_cluster_options(Command& command, ClusterOptions& options,
                         Presence files = Presence::kRequired);
void add_profile_options(Command& command, WorkloadOptions& options);
void add_workload_options(Command& command, double& clients, double& read_percent);

// From the options, or else from the file's name and a swift.conf beside it.
int policy_index_of(const Path& ring_file, const PolicyOptions& options);
planner::Policy policy_of(const Path& ring_file, const ring::Ring& ring,
                          const PolicyOptions& options, std::vector<std::string>& warnings);

// What the options alone say: no disks yet.
planner::Conditions conditions_of(const ClusterOptions& options);
planner::WorkloadProfile load_profile(const WorkloadOptions& options,
                                      const OfflineCluster& cluster);

// With a matrix, the disks' classes take its names.
OfflineCluster load_cluster(const ClusterOptions& options,
                            const std::optional<planner::Matrix>& matrix = std::nullopt);

// Throws InputError if writing `output` would destroy `input`.
void require_not_input(const Path& output, const Path& input);

}  // namespace bacos::cli
