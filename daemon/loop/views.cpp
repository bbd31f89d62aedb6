#include "daemon/loop/views.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/decide/durations.h"
#include "daemon/decide/gates.h"
#include "daemon/decide/orders.h"

namespace bacos::daemon {

namespace {

PolicyView describe_policy(const PolicyContext& context) {
  const PolicyState& state = context.state();
  const PolicyReport& report = context.memory().report;
  const StoredBuilder& current = context.current();
  const bool rolling = state.active_rollout() != nullptr;
  PolicyView view{.index = context.index(),
                  .name = context.policy.storage.name,
                  .is_default = context.policy.storage.is_default,
                  .ring_version = current.builder.version,
                  .balance = current.balance,
                  .dispersion = current.dispersion,
                  .outcome = report.outcome,
                  .reason = report.reason,
                  .workload = context.seen.workload().recent(context.index()),
                  .rollouts = state.rollouts,
                  .gate = rolling ? report.gate : std::nullopt,
                  .replicas_in_flight = report.replicas_in_flight,
                  .last_progress_s = report.last_progress_s,
                  .forecast = forecast_rollout(context),
                  .timings = state.timings,
                  .stalled = rolling && report.stalled,
                  .outlook = context.memory().outlook};
  if (state.proposal)
    view.proposal = {*state.proposal, context.ledger.plan(state.proposal->plan),
                     forecast_proposal(context)};
  return view;
}

std::string order_state(const Order* order) {
  if (order == nullptr) return "active";
  if (order->kind == OrderKind::kJoin) return order->fulfilled ? "active" : "joining";
  if (order->fulfilled) return "safe_to_unplug";
  return order->kind == OrderKind::kDrain ? "draining" : "evacuating";
}

DiskView describe_disk(const Context& context, const ring::Device& device) {
  const Observer& seen = context.seen;
  const DiskKey key = key_of(device);
  const Order* order = context.ledger.state().find_order(key);
  DiskView view{.key = key,
                .region = device.region,
                .zone = device.zone,
                .meta = device.meta,
                .class_name = seen.catalogue().class_name(key),
                .slow = seen.slow_disks().contains(key),
                .state = order_state(order),
                .lease_expires_s = order != nullptr ? order->expires_s : std::nullopt};
  if (const StoredMeasurement* stored = seen.catalogue().find(key))
    view.measurement = stored->measurement;
  const DiskStatus* status = seen.disk(key);
  if (status != nullptr || seen.node(key.host).error.empty())
    view.mounted = status != nullptr && status->mounted;
  if (view.mounted == true) {
    view.capacity_bytes = status->capacity_bytes;
    view.used_bytes = status->used_bytes;
  }
  if (const DiskWatch* watch = seen.watch(key)) {
    view.used_iops = watch->used_iops().reads + watch->used_iops().writes;
    if (seen.catalogue().knows(key))
      view.utilisation = utilisation_of(watch->used_iops(), *view.measurement);
  }
  return view;
}

void add_memberships(const PolicyContext& context, std::map<DiskKey, DiskView>& disks) {
  const PolicyState& state = context.state();
  const StoredBuilder& current = context.current();
  const planner::ReadWeights& read_weights = context.memory().report.read_weights;
  const BlobId target = state.active_rollout() != nullptr ? state.active_rollout()->target
                        : state.proposal                  ? state.proposal->target
                                                          : BlobId();
  const std::vector<std::size_t> aim =
      target.empty() ? std::vector<std::size_t>() : context.ledger.builder(target).replicas;
  for (const std::optional<ring::Device>& device : current.builder.devices) {
    if (!device) continue;
    const ring::DeviceId id = device->id;
    const auto [entry, is_new] = disks.try_emplace(key_of(*device));
    if (is_new) entry->second = describe_disk(context, *device);
    entry->second.rings.push_back(
        {.policy = context.index(),
         .id = id,
         .port = device->port,
         .weight = device->weight,
         .replicas = current.replicas[id],
         .read_weight = read_weights.contains(id) ? read_weights.at(id) : 1,
         .target_replicas = id < aim.size() ? std::optional(aim[id]) : std::nullopt,
         .pinned = state.pinned.contains(id)});
  }
}

std::vector<NodeView> describe_nodes(const Context& context, const std::vector<DiskView>& disks) {
  std::set<std::pair<std::string, int>> members;  // host and policy
  for (const DiskView& disk : disks) {
    for (const RingMembership& ring : disk.rings) members.emplace(disk.key.host, ring.policy);
  }
  const std::vector<PolicyContext> policies = known_policies(context);
  std::vector<NodeView> views;
  for (const Node& node : context.seen.nodes()) {
    const NodeStatus& status = context.seen.node(node.host);
    std::string problem = status.error;
    for (const PolicyContext& policy : policies) {
      if (!problem.empty() || !(node.is_proxy || members.contains({node.host, policy.index()})))
        continue;
      if (const std::string fault = ring_problem(policy, status); !fault.empty())
        problem = "it has " + fault;
    }
    views.push_back({node.host, node.is_proxy, status.error.empty(), problem.empty(), problem});
  }
  return views;
}

void add_disk_alerts(const Context& context, const DiskView& disk, std::vector<Alert>& alerts) {
  const auto alert = [&](const char* kind, const std::string& message) {
    alerts.push_back({kind, disk.key.text(), message});
  };
  if (disk.state == "safe_to_unplug") return;
  const Order* order = context.ledger.state().find_order(disk.key);
  if (order != nullptr && !order->obstacle.empty())
    alert("order_blocked", "not safe to unplug: " + order->obstacle);
  if (disk.state == "evacuating") {
    alert("dead_disk", "its replicas are being rebuilt");
    return;
  }
  const bool in_use =
      std::ranges::any_of(disk.rings, [](const auto& ring) { return ring.replicas > 0; });
  if (disk.mounted == false && (in_use || disk.state != "active")) {
    alert("dead_disk", "not mounted, so no step can start; mount it, or evacuate it");
  }
  const std::map<int, std::string>& silent = context.seen.node(disk.key.host).silent_ports;
  if (in_use && disk.mounted == true && silent.contains(disk.rings.front().port)) {
    alert("dead_disk", "its object server does not answer: " + silent.at(disk.rings.front().port));
  }
  if (disk.slow) alert("slow_disk", "far below its measured speed; reads avoid it");
  if (disk.measurement && !disk.measurement->believable()) {
    alert("doubtful_measurement", classifier::describe_flags(*disk.measurement));
  } else if (!disk.measurement && context.seen.fio_failures().contains(disk.key)) {
    alert("doubtful_measurement", context.seen.fio_failures().at(disk.key));
  }
  if (disk.lease_expires_s) {
    const double empty_s = context.clock.unix_seconds() + drain_seconds(context, disk.key);
    if (empty_s > *disk.lease_expires_s) {
      alert("lease_late", fmt::format("expected to be empty at {}, but the lease ends at {}",
                                      format_utc(empty_s), format_utc(*disk.lease_expires_s)));
    }
  }
}

std::vector<Alert> find_alerts(const Context& context, const Snapshot& snapshot) {
  std::vector<Alert> alerts;
  for (const auto& [index, memory] : context.memories) {
    const std::string subject = fmt::format("policy {}", index);
    const PolicyReport& report = memory.report;
    if (!memory.files.problem.empty()) alerts.push_back({"builder", subject, memory.files.problem});
    if (!report.blocked_order.empty())
      alerts.push_back({"order_blocked", subject, report.blocked_order});
    if (report.outcome == planner::Outcome::kAddHardware)
      alerts.push_back({"add_hardware", subject, report.reason});
    if (report.stalled && report.gate)
      alerts.push_back({"stalled_rollout", subject, report.gate->reason});
  }
  for (const std::string& problem : context.seen.telemetry_problems())
    alerts.push_back({"telemetry", context.config.name, problem});
  std::set<std::string> hosts_in_use;
  for (const DiskView& disk : snapshot.disks) {
    add_disk_alerts(context, disk, alerts);
    if (disk.state != "safe_to_unplug") hosts_in_use.insert(disk.key.host);
  }
  for (const NodeView& node : snapshot.nodes) {
    if (!node.reachable && (node.is_proxy || hosts_in_use.contains(node.host))) {
      alerts.push_back({"unreachable_node", node.host, node.problem});
    }
  }
  return alerts;
}

}  // namespace

Snapshot describe_cluster(const Context& context) {
  const BalanceConfig& balance = context.config.balance;
  const WorkloadLog& log = context.seen.workload();
  Snapshot snapshot{.automatic = balance.automatic,
                    .strategy = balance.use_matrix ? "matrix" : "model",
                    .max_fill = balance.limits.max_fill,
                    .classes = context.seen.catalogue().classes(),
                    .workload = log.recent(std::nullopt),
                    .telemetry_fresh = context.seen.telemetry_fresh(),
                    .traffic_since_start = log.since_start(),
                    .history = log.history()};
  std::map<DiskKey, DiskView> disks;
  for (const PolicyContext& policy : known_policies(context)) {
    snapshot.policies.push_back(describe_policy(policy));
    add_memberships(policy, disks);
    if (policy.memory().matrix &&
        (policy.policy.storage.is_default || snapshot.matrix->cells.empty())) {
      snapshot.matrix = policy.memory().matrix;
    }
  }
  snapshot.disks.reserve(disks.size());
  for (auto& [key, disk] : disks) snapshot.disks.push_back(std::move(disk));
  snapshot.nodes = describe_nodes(context, snapshot.disks);
  snapshot.alerts = find_alerts(context, snapshot);
  return snapshot;
}

}  // namespace bacos::daemon
