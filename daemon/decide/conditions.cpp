#include "daemon/decide/conditions.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "planner/model/calibration.h"
#include "planner/model/model.h"
#include "planner/plan/profile_plan.h"

namespace bacos::daemon {
namespace {

constexpr double kMaxOtherLoad = 0.9;
constexpr double kLevelLoadChange = 0.25;

planner::Conditions own_conditions(const PolicyContext& context, planner::Disks disks,
                                   const planner::Workload& workload) {
  return {std::move(disks), workload, planner_policy(context.policy),
          context.memory().calibration.value_or(context.state().calibration)};
}

// An upper bound where disks are shared: all that is on them counts as this policy's.
double bytes_per_replica(const PolicyContext& context) {
  const StoredBuilder& current = context.current();
  double bytes = 0;
  double replicas = 0;
  for (const std::optional<ring::Device>& device : current.builder.devices) {
    const DiskStatus* status = device ? context.seen.disk(key_of(*device)) : nullptr;
    if (status == nullptr || !status->mounted || current.replicas[device->id] == 0) continue;
    bytes += status->used_bytes;
    replicas += static_cast<double>(current.replicas[device->id]);
  }
  return replicas > 0 ? bytes / replicas : 0;
}

std::map<DiskKey, double> bytes_incoming_elsewhere(const PolicyContext& context) {
  std::map<DiskKey, double> incoming;
  for (const PolicyContext& other : known_policies(context)) {
    // A former leader still remembers a ring that its successor has replaced and deleted.
    const bool is_current = other.memory().awaited_ring == other.state().live_ring;
    if (other.index() == context.index() || other.memory().awaited_ring.empty() || !is_current ||
        other.memory().arrival.remaining() == 0)
      continue;
    const ring::Ring& live = other.ledger.ring(other.memory().awaited_ring).ring;
    const double replica_bytes = bytes_per_replica(other);
    for (const auto& [id, replicas] : other.memory().arrival.incoming()) {
      incoming[key_of(*live.devices[id])] += replica_bytes * static_cast<double>(replicas);
    }
  }
  return incoming;
}

std::map<DiskKey, double> load_from_elsewhere(const PolicyContext& context) {
  std::map<DiskKey, double> load;
  for (const PolicyContext& other : known_policies(context)) {
    if (other.index() == context.index()) continue;
    const classifier::TrafficRates seen = context.seen.workload().recent(other.index());
    if (seen.requests_per_second == 0 || why_unmeasured(other)) continue;
    const ring::Builder& builder = other.current().builder;
    const planner::Prediction alone = planner::predict(
        builder,
        own_conditions(other, context.seen.catalogue().disks_of(builder), planner_workload(seen)),
        other.memory().report.read_weights);
    for (const auto& [id, disk] : alone.disks) {
      load[key_of(*builder.devices[id])] +=
          disk.utilisation * seen.requests_per_second / alone.requests_per_second;
    }
  }
  return load;
}

// While queues build or drain, requests and I/Os are counted in different windows.
bool load_is_level(const WorkloadLog& log) {
  const std::vector<WorkloadSample>& samples = *log.history();
  if (samples.size() < 2) return false;
  const auto rate = [](const WorkloadSample& sample) {
    return sample.traffic.all_policies().requests() / sample.seconds;
  };
  const double last = rate(samples.back());
  return std::abs(last - rate(samples[samples.size() - 2])) <= kLevelLoadChange * last;
}

}  // namespace

planner::Workload planner_workload(const classifier::TrafficRates& seen) {
  planner::Workload workload{.clients = std::max(seen.clients, 1.0), .read_share = seen.read_share};
  if (seen.object_bytes > 0) workload.object_bytes = seen.object_bytes;
  // Fewer than one request in flight is one client who pauses.
  if (seen.clients < 1 && seen.requests_per_second > 0) {
    workload.think_seconds = (1 - seen.clients) / seen.requests_per_second;
  }
  return workload;
}

planner::Disks observed_disks(const PolicyContext& context) {
  const ring::Builder& builder = context.current().builder;
  planner::Disks disks = context.seen.catalogue().disks_of(builder);
  std::map<DiskKey, double> incoming = bytes_incoming_elsewhere(context);
  for (auto& [id, disk] : disks) {
    const DiskKey key = key_of(*builder.devices[id]);
    const DiskStatus* status = context.seen.disk(key);
    if (status == nullptr || !status->mounted) continue;
    disk.capacity_bytes = status->capacity_bytes;
    disk.other_bytes = incoming[key];
    disk.used_bytes = status->used_bytes + disk.other_bytes;
  }
  return disks;
}

const HeatLog* heat_of(const PolicyContext& context) {
  const auto heat = context.seen.heat().find(context.index());
  const bool fits = heat != context.seen.heat().end() &&
                    heat->second.part_power() == context.current().builder.part_power;
  return fits ? &heat->second : nullptr;
}

planner::Conditions observed_conditions(const PolicyContext& context,
                                        const planner::Workload& workload) {
  planner::Disks disks = observed_disks(context);
  std::map<DiskKey, double> load = load_from_elsewhere(context);
  for (auto& [id, disk] : disks) {
    disk.other_load = std::min(load[key_of(*context.current().builder.devices[id])], kMaxOtherLoad);
  }
  planner::Conditions conditions = own_conditions(context, std::move(disks), workload);
  if (const HeatLog* heat = heat_of(context)) {
    conditions.read_heat = planner::read_heat_of({.hot_read_shares = heat->hot_read_shares()},
                                                 context.current().builder);
  }
  return conditions;
}

std::optional<std::string> why_unmeasured(const PolicyContext& context) {
  const StoredBuilder& current = context.current();
  std::vector<DiskKey> unknown;
  for (const std::optional<ring::Device>& device : current.builder.devices) {
    if (device && (device->weight > 0 || current.replicas[device->id] > 0) &&
        !context.seen.catalogue().knows(key_of(*device))) {
      unknown.push_back(key_of(*device));
    }
  }
  if (unknown.empty()) return std::nullopt;
  return fmt::format("waiting for a believable measurement of {}, such as {}",
                     counted(unknown.size(), "disk"), unknown.front().text());
}

std::set<ring::DeviceId> dead_devices(const PolicyContext& context) {
  std::set<ring::DeviceId> dead;
  for (const std::optional<ring::Device>& device : context.current().builder.devices) {
    if (device && context.is_dead(*device)) dead.insert(device->id);
  }
  return dead;
}

void calibrate_model(const PolicyContext& context) {
  PolicyMemory& memory = context.memory();
  const classifier::TrafficRates seen = context.seen.workload().recent(context.index());
  const bool undisturbed =
      context.is_settled() && memory.arrived_s && context.seen.slow_disks().empty() &&
      context.clock.steady_seconds() - *memory.arrived_s >= context.config.balance.window_seconds &&
      seen.error_rate <= context.config.rollout.max_error_rate;
  if (!context.seen.window_just_ended() || !undisturbed ||
      !load_is_level(context.seen.workload()) || seen.requests_per_second == 0 ||
      why_unmeasured(context)) {
    return;
  }
  const ring::Builder& builder = context.current().builder;
  planner::Observation observation{seen.requests_per_second, seen.response_seconds};
  // The kernel does not say which policy an I/O was for.
  const bool has_disks_to_itself =
      seen.requests_per_second >
      0.95 * context.seen.workload().recent(std::nullopt).requests_per_second;
  for (const std::optional<ring::Device>& device : builder.devices) {
    const DiskWatch* watch = device ? context.seen.watch(key_of(*device)) : nullptr;
    if (watch != nullptr && has_disks_to_itself) observation.disks[device->id] = watch->used_iops();
  }
  memory.calibration =
      planner::calibrate(builder, observed_conditions(context, planner_workload(seen)),
                         memory.report.read_weights, observation);
}

}  // namespace bacos::daemon
