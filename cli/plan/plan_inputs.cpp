#include "cli/plan/plan_inputs.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "base/csv.h"
#include "base/text.h"
#include "planner/formats/profile_file.h"
#include "planner/inventory/device_list.h"
#include "planner/matrix/training.h"
#include "planner/model/calibration.h"
#include "planner/model/noise.h"
#include "ring/formats/files.h"
#include "swift/conf/swift_conf.h"

namespace bacos::cli {
namespace {

planner::MeasuredRun parse_run(const std::string& run, double think_seconds) {
  std::vector<double> figures;
  for (const std::string_view part : split(run, ','))
    figures.push_back(parse_number(trim(part)).value_or(-1));
  figures.resize(figures.size() == 3 ? 3 : 0);
  if (figures.empty() || figures[1] < 0 || figures[1] > 100 || figures[2] <= 0 ||
      figures[0] <= figures[2] * think_seconds) {
    throw InputError(fmt::format(
        "--observed {}: expected clients, read percentage and requests a second, as in 25,80,140",
        run));
  }
  return {figures[1] / 100,
          {.requests_per_second = figures[2],
           .response_seconds = figures[0] / figures[2] - think_seconds}};
}

}  // namespace

void add_policy_options(Command& command, PolicyOptions& options) {
  command
      .option("--policy", options.index,
              "The storage policy's index (default: from the file's name)")
      .range(0, 1e6);
  command
      .option("--data-fragments", options.data_fragments,
              "For erasure coding; 0 for replication (default: from a swift.conf beside the ring)")
      .range(0, ring::kMaxRows);
}

void add_cluster_options(Command& command, ClusterOptions& options, Presence files) {
  Option builder = command.option("BUILDER", options.builder, "The ring's builder file");
  Option devices =
      command.option("--devices", options.devices, "CSV: ip, device, iops, capacity_gb, used_gb");
  if (files == Presence::kRequired) {
    builder.required();
    devices.required();
  }
  command.option("--class", options.classes, "A class and its threshold; repeat it")
      .value_name("NAME=MIN_IOPS");
  add_policy_options(command, options.policy);
  command.option("--object-kb", options.object_kb, "The mean object size")
      .range(0, 1e7)
      .show_default();
  command.option("--think-ms", options.think_ms, "A client's pause between requests").range(0, 1e7);
  command.option("--proxy-rate", options.proxy_rate, "Requests a second that all proxies can serve")
      .range(1, 1e9);
  command.option("--network-gbit", options.network_gbit, "Gbit/s between all proxies and the nodes")
      .range(0.001, 1e6);
  command.option("--node-gbit", options.node_gbit, "Gbit/s of each storage node's link")
      .range(0.001, 1e6)
      .show_default();
  command
      .option("--post-quorum-timeout", options.post_quorum_seconds,
              "Seconds, as in the proxies' configuration")
      .range(0, 3600)
      .show_default();
  command.option("--heads", options.head_percent, "The percentage of reads that are HEADs")
      .range(0, 100)
      .value_name("PERCENT");
  command.option("--not-found", options.miss_percent, "The percentage of reads that end in 404")
      .range(0, 100)
      .value_name("PERCENT");
  command
      .option("--cache-hits", options.cached_percent,
              "The percentage of reads that the nodes answer from memory")
      .range(0, 100)
      .value_name("PERCENT");
  command
      .option("--deletes", options.delete_percent,
              "The percentage of writes that are DELETEs or POSTs")
      .range(0, 100)
      .value_name("PERCENT");
  command
      .option("--awaited-copies", options.awaited_copies,
              "Copies that a write waits for (default: Swift's rule)")
      .range(1, ring::kMaxRows);
  command
      .option("--observed", options.observed,
              "A measured run of this ring, unsteered, to calibrate on; repeat it")
      .value_name("CLIENTS,READS,RATE");
  command.option("--ios-per-read", options.calibration.ios_per_read, "Disk I/Os for a small read")
      .range(0.01, 100)
      .show_default();
  command
      .option("--ios-per-write", options.calibration.ios_per_write,
              "Disk I/Os for each copy of a small write")
      .range(0.01, 100)
      .show_default();
}

void add_workload_options(Command& command, double& clients, double& read_percent) {
  command.option("--clients", clients, "Concurrent clients")
      .required()
      .range(1, kMaxClients)
      .value_name("N");
  command.option("--reads", read_percent, "The percentage of requests that read")
      .required()
      .percentage();
}

void add_profile_options(Command& command, WorkloadOptions& options) {
  command.option("--clients", options.clients, "Concurrent clients")
      .range(1, kMaxClients)
      .value_name("N");
  command.option("--reads", options.read_percent, "The percentage of requests that read")
      .percentage();
  command.option("--profile", options.profile,
                 "From `bacos profile --json`, in place of those two");
}

int policy_index_of(const Path& ring_file, const PolicyOptions& options) {
  constexpr std::string_view kPrefix = "object-";
  const std::string name = ring_file.filename().string();
  int index = 0;
  if (const std::size_t at = name.rfind(kPrefix); at != std::string::npos) {
    const auto [end, error] =
        std::from_chars(&name[at + kPrefix.size()], name.data() + name.size(), index);
    if (*end != '.' || index < 0) index = 0;
  }
  return options.index.value_or(index);
}

planner::Policy policy_of(const Path& ring_file, const ring::Ring& ring,
                          const PolicyOptions& options, std::vector<std::string>& warnings) {
  if (options.data_fragments) return {.data_fragments = *options.data_fragments};
  const Path conf_file = ring_file.parent_path() / "swift.conf";
  std::error_code ignored;
  try {
    if (std::filesystem::exists(conf_file, ignored)) {
      const swift::SwiftConf conf = swift::load_swift_conf(conf_file);
      if (const swift::StoragePolicy* policy =
              conf.find_policy(policy_index_of(ring_file, options))) {
        return {.data_fragments = policy->erasure_coded ? policy->data_fragments : 0};
      }
    }
  } catch (const Error& error) {
    warnings.push_back(fmt::format("taking the policy as replicated: {}", error.what()));
  }
  constexpr double kMostUsualReplicas = 4;
  if (ring.replicas > kMostUsualReplicas) {
    warnings.push_back(fmt::format(
        "taking {:g} rows as replicas; for erasure coding give --data-fragments", ring.replicas));
  }
  return {};
}

planner::Conditions conditions_of(const ClusterOptions& options) {
  planner::Conditions conditions{
      .workload = {.object_bytes = options.object_kb * kKiB,
                   .think_seconds = options.think_ms / 1000,
                   .head_share = options.head_percent / 100,
                   .miss_share = options.miss_percent / 100,
                   .cached_share = options.cached_percent / 100,
                   .bodiless_share = options.delete_percent / 100},
      .policy = {options.policy.data_fragments.value_or(0), options.awaited_copies.value_or(0),
                 options.post_quorum_seconds},
      .calibration = options.calibration};
  if (options.proxy_rate)
    conditions.calibration.proxy_seconds_per_request = 1 / *options.proxy_rate;
  conditions.calibration.network_bytes_per_second = options.network_gbit.value_or(0) * 1e9 / 8;
  conditions.calibration.node_bytes_per_second = options.node_gbit * 1e9 / 8;
  return conditions;
}

planner::WorkloadProfile load_profile(const WorkloadOptions& options,
                                      const OfflineCluster& cluster) {
  if (options.profile && !options.clients && !options.read_percent && !options.rate) {
    const planner::Workload& given = cluster.conditions.workload;
    if (given.object_bytes != ClusterOptions().object_kb * kKiB || given.think_seconds > 0)
      throw InputError(
          "a profile has its own sizes and pauses: leave out --object-kb and --think-ms");
    planner::WorkloadProfile profile = planner::parse_profile(
        read_file(*options.profile, 64 * kMiB), options.profile->string(), cluster.policy_index);
    for (planner::WorkloadPhase& phase : profile.phases) {
      using planner::Workload;
      for (const auto share : {&Workload::head_share, &Workload::miss_share,
                               &Workload::cached_share, &Workload::bodiless_share}) {
        if (given.*share > 0) phase.workload.*share = given.*share;
      }
    }
    return profile;
  }
  if (options.rate) {
    planner::Workload workload = cluster.conditions.workload;
    if (options.profile || options.clients || workload.think_seconds > 0 || !options.read_percent)
      throw InputError(
          "--rate needs --reads, and stands in place of --clients, --think-ms and --profile");
    workload.requests_per_second = *options.rate;
    workload.read_share = *options.read_percent / 100;
    return {.phases = {{workload, 1, 1}}};
  }
  if (options.profile || !options.clients || !options.read_percent) {
    throw InputError("give either --clients and --reads, or --profile");
  }
  planner::Workload workload = cluster.conditions.workload;
  workload.clients = *options.clients;
  workload.read_share = *options.read_percent / 100;
  return {.phases = {{workload, 1, 1}}};
}

OfflineCluster load_cluster(const ClusterOptions& options,
                            const std::optional<planner::Matrix>& matrix) {
  OfflineCluster cluster{.builder = ring::load_builder(options.builder),
                         .policy_index = policy_index_of(options.builder, options.policy)};
  if (cluster.builder.table.empty()) {
    throw InputError(options.builder.string() +
                     ": the builder has no ring yet: rebalance it first");
  }
  planner::DeviceList list = planner::parse_device_list(read_file(options.devices, kMaxCsvBytes),
                                                        options.devices.string(), cluster.builder);
  std::vector<classifier::DeviceClass> classes;
  classes.reserve(options.classes.size());
  for (const std::string& text : options.classes) classes.push_back(classifier::parse_class(text));
  if (!classes.empty()) planner::assign_classes(list.disks, classifier::sorted_classes(classes));
  // Disks that the operator puts in different classes are not of one model.
  for (auto& [id, disk] : list.disks) {
    if (disk.model.empty()) disk.model = disk.class_name;
  }
  if (const std::size_t changed = planner::pool_identical_disks(list.disks)) {
    list.warnings.push_back(
        fmt::format("taking disks of one size and a similar speed as identical, which changes the "
                    "speed of {} by "
                    "over 10%; a model column tells different ones apart",
                    counted(changed, "disk")));
  }
  if (matrix) {
    const bool guessed = std::ranges::any_of(
        list.disks, [](const auto& disk) { return disk.second.class_name.empty(); });
    planner::assign_classes_of_matrix(list.disks, *matrix);
    if (guessed) {
      list.warnings.push_back(
          fmt::format("taking the disks' classes, slowest first, as {}; --class NAME=MIN_IOPS or a "
                      "class column sets them",
                      join(planner::classes_slowest_first(list.disks), ", ")));
    }
  }
  planner::assign_classes_from_gaps(list.disks);

  cluster.warnings = std::move(list.warnings);
  cluster.conditions = conditions_of(options);
  cluster.conditions.disks = std::move(list.disks);
  cluster.conditions.policy.data_fragments =
      policy_of(options.builder, cluster.builder, options.policy, cluster.warnings).data_fragments;
  std::vector<planner::MeasuredRun> runs;
  runs.reserve(options.observed.size());
  for (const std::string& run : options.observed)
    runs.push_back(parse_run(run, cluster.conditions.workload.think_seconds));
  cluster.conditions.calibration =
      planner::calibrate_on_runs(cluster.builder, cluster.conditions, runs);
  return cluster;
}

void require_not_input(const Path& output, const Path& input) {
  std::error_code ignored;
  if (std::filesystem::equivalent(output, input, ignored)) {
    throw InputError(fmt::format("{} is an input and would be overwritten: choose another --out",
                                 input.string()));
  }
}

}  // namespace bacos::cli
