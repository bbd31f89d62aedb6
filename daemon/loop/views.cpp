#include "daemon/loop/views.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/shell.h"
#include "base/text.h"
#include "daemon/situation/awaited.h"
#include "daemon/situation/conformance.h"
#include "daemon/situation/copy_work.h"
#include "daemon/situation/damage.h"
#include "daemon/situation/forecasts.h"
#include "daemon/situation/gates.h"

namespace bacos::daemon {
namespace {

// Also if it has the live ring, but the builder was rebalanced since.
std::string ring_shortfall(const RingSituation& ring, const NodeStatus& node) {
  if (const std::string problem = ring_problem(ring, node); !problem.empty())
    return "it has " + problem;
  const RingBlob& live = ring.state().live_ring;
  if (live.empty() || live->table_digest == ring.current().table_digest) return "";
  return fmt::format(
      "it has version {} of {}.ring.gz; the builder's rebalance has not been distributed",
      live->ring.version, ring.id().name());
}

bool needs_ring(const RingSituation& ring, const Node& node) {
  return node.is_proxy || ring.current().has_host(node.host);
}

std::size_t nodes_without_ring(const RingSituation& ring) {
  return std::ranges::count_if(ring.observed().nodes, [&](const Node& node) {
    const NodeStatus& status = ring.observed().node(node.host);
    return needs_ring(ring, node) && status.error.empty() && !ring_shortfall(ring, status).empty();
  });
}

PolicyView describe_policy(const RingSituation& ring) {
  const RingState& state = ring.state();
  const RingMemory& memory = ring.memory();
  const StoredBuilder& current = ring.current();
  const bool rolling = state.active_rollout() != nullptr;
  PolicyView view{.ring = ring.id(),
                  .name = ring.policy.storage.name,
                  .is_default = ring.policy.storage.is_default,
                  .ring_version = state.live_ring.empty() ? current.builder.version
                                                          : state.live_ring->ring.version,
                  .builder_version = current.builder.version,
                  .nodes_without_ring = nodes_without_ring(ring),
                  .balance = current.balance,
                  .dispersion = current.dispersion,
                  .outcome = memory.proposing.outcome,
                  .reason = memory.proposing.reason,
                  .workload = ring.traffic(),
                  .rollouts = state.rollouts,
                  .gate = rolling ? memory.stepping.gate : std::nullopt,
                  .replicas_in_flight = memory.transit.replicas_in_flight,

                  .forecast = forecast_rollout(ring),
                  .step_history = state.step_history,
                  .stalled = rolling && memory.stepping.stalled,
                  .held = held_partitions(ring),
                  .copying = copy_progress(ring),
                  .advice_basis = ring.memory().modelling.advice_basis};
  view.too_damaged = damage_gate(ring).has_value();
  view.is_described = ring.described() != nullptr;
  view.has_pending_changes = has_pending_changes(ring);
  view.drift = state.conformance.drift;
  if (!state.conformance.set_aside.empty()) view.drift.push_back(state.conformance.set_aside);
  if (state.proposal)
    view.proposal = {*state.proposal,
                     {state.proposal->plan.shared(), &state.proposal->plan->summary},
                     forecast_proposal(ring)};
  return view;
}

DiskState order_state(const Order* order) {
  if (order == nullptr) return DiskState::kActive;
  if (order->kind == OrderKind::kJoin)
    return order->fulfilled ? DiskState::kActive : DiskState::kJoining;
  if (order->fulfilled) return DiskState::kSafeToUnplug;
  return order->kind == OrderKind::kDrain ? DiskState::kDraining : DiskState::kEvacuating;
}

DiskView describe_disk(const Situation& all, const ring::Device& device) {
  const Observation& observed = all.observed();
  const DiskKey key = key_of(device);
  const Order* order = all.state.find_order(key);
  DiskView view{.key = key,
                .region = device.region,
                .zone = device.zone,
                .meta = device.meta,
                .class_name = observed.ratings->class_name(key),
                .slow = observed.slow_disks.contains(key),
                .state = order_state(order),
                .lease_expires_s = order != nullptr ? order->expires_s : std::nullopt};
  if (const StoredMeasurement* stored = observed.ratings->find(key))
    view.measurement = stored->measurement;
  if (const auto seen = observed.seen->disks.find(key); seen != observed.seen->disks.end()) {
    view.reads_seen = seen->second;
    view.slow |= seen->second.slow.has_value();
  }
  const DiskStatus* status = observed.disk(key);
  if (status != nullptr || observed.node(key.host).error.empty())
    view.mounted = status != nullptr && status->mounted;
  if (view.mounted == true) {
    view.capacity_bytes = status->capacity_bytes;
    view.used_bytes = status->used_bytes;
    if (status->activity) view.probe_seconds = status->activity->probe_seconds;
  }
  if (const auto used = observed.used_iops.find(key); used != observed.used_iops.end()) {
    view.used_iops = used->second.reads + used->second.writes;
    if (observed.ratings->knows(key))
      view.utilisation = utilisation_of(used->second, *view.measurement);
  }
  return view;
}

void add_memberships(const RingSituation& ring, std::map<DiskKey, DiskView>& disks) {
  const RingState& state = ring.state();
  const StoredBuilder& current = ring.current();
  const planner::ReadWeights& read_weights = *ring.memory().steering.weights;
  const BuilderBlob target = state.active_rollout() != nullptr ? state.active_rollout()->target
                             : state.proposal                  ? state.proposal->target
                                                               : BuilderBlob();
  const std::vector<std::size_t> aim =
      target.empty() ? std::vector<std::size_t>() : target->replicas;
  for (const std::optional<ring::Device>& device : current.builder.devices) {
    if (!device) continue;
    const ring::DeviceId id = device->id;
    const auto [entry, is_new] = disks.try_emplace(key_of(*device));
    if (is_new) entry->second = describe_disk(ring.all, *device);
    if (const auto wish = state.wishes.find(entry->first);
        wish != state.wishes.end() && wish->second.joins)
      entry->second.state = DiskState::kJoining;
    entry->second.rings.push_back(
        {.ring = ring.id(),
         .id = id,
         .port = device->port,
         .weight = device->weight,
         .replicas = current.replicas[id],
         .read_weight = read_weights.contains(id) ? read_weights.at(id) : 1,
         .target_replicas = id < aim.size() ? std::optional(aim[id]) : std::nullopt,
         .pinned = state.pinned.contains(id)});
  }
}

std::vector<NodeView> describe_nodes(const Situation& all) {
  const std::vector<RingSituation> rings = known_rings(all);
  std::vector<NodeView> views;
  for (const Node& node : all.observed().nodes) {
    const NodeStatus& status = all.observed().node(node.host);
    std::string problem = status.error;
    for (const RingSituation& ring : rings) {
      if (problem.empty() && needs_ring(ring, node)) problem = ring_shortfall(ring, status);
    }
    views.push_back({node.host, node.is_proxy, status.error.empty(), problem.empty(), problem});
  }
  return views;
}

std::string slowness_of(const DiskView& disk) {
  if (!disk.reads_seen || !disk.reads_seen->slow)
    return "far below its measured speed; reads avoid it";
  const classifier::SlowDisk& slow = *disk.reads_seen->slow;
  const std::string evidence = fmt::format(
      "a read takes it {:.0f} ms (the median of {}), and takes {} that are as busy {:.0f} ms",
      1000 * slow.service_s, slow.reads, counted(slow.peers, "peer"), 1000 * slow.peers_service_s);
  if (disk.state != DiskState::kActive) return evidence;
  return fmt::format("{}; to empty it, run: bacos drain {}", evidence, shell_word(disk.key.text()));
}

void add_disk_alerts(const Situation& all, const DiskView& disk, std::vector<Alert>& alerts) {
  const auto alert = [&](AlertKind kind, const std::string& message) {
    alerts.push_back({kind, disk.key.text(), message});
  };
  if (disk.state == DiskState::kSafeToUnplug) return;
  const Order* order = all.state.find_order(disk.key);
  if (order != nullptr && !order->obstacle.empty())
    alert(AlertKind::kOrderBlocked, "not safe to unplug: " + order->obstacle);
  if (disk.state == DiskState::kEvacuating) {
    const bool is_blocked = std::ranges::any_of(known_rings(all), [&](const RingSituation& ring) {
      return !ring.memory().ordering.obstacle.empty() &&
             std::ranges::any_of(ring.current().devices_on(disk.key), [&](ring::DeviceId id) {
               return ring.current().replicas[id] > 0;
             });
    });
    alert(AlertKind::kDeadDisk,
          is_blocked ? "its replicas cannot be rebuilt; the alert order_blocked says why"
                     : "its replicas are being rebuilt");
    return;
  }
  const bool in_use =
      std::ranges::any_of(disk.rings, [](const auto& member) { return member.replicas > 0; });
  if (disk.mounted == false && (in_use || disk.state != DiskState::kActive)) {
    alert(AlertKind::kDeadDisk,
          "not mounted, so its partitions cannot move; mount it, or evacuate it");
  }
  const std::map<int, std::string>& silent = all.observed().node(disk.key.host).silent_ports;
  const auto unserved = std::ranges::find_if(
      disk.rings, [&](const RingMembership& member) { return silent.contains(member.port); });
  if (in_use && disk.mounted == true && unserved != disk.rings.end()) {
    alert(AlertKind::kDeadDisk,
          fmt::format("its {} server does not answer: {}", RingId{unserved->ring.kind}.name(),
                      silent.at(unserved->port)));
  }
  if (disk.slow) alert(AlertKind::kSlowDisk, slowness_of(disk));
  if (disk.measurement && !disk.measurement->believable()) {
    alert(AlertKind::kDoubtfulMeasurement, classifier::describe_flags(*disk.measurement));
  } else if (const auto& setbacks = all.memory.measuring.setbacks;
             !disk.measurement && setbacks.contains(disk.key) &&
             !setbacks.at(disk.key).error.empty()) {
    alert(AlertKind::kDoubtfulMeasurement, setbacks.at(disk.key).error);
  }
  if (disk.lease_expires_s) {
    const double empty_s = all.facts.now.unix_s + drain_seconds(all, disk.key);
    if (empty_s > *disk.lease_expires_s) {
      alert(AlertKind::kLeaseLate,
            fmt::format("expected to be empty at {}, but the lease ends at {}", format_utc(empty_s),
                        format_utc(*disk.lease_expires_s)));
    }
  }
}

std::vector<Alert> find_alerts(const Situation& all, const Snapshot& snapshot) {
  std::vector<Alert> alerts;
  for (const auto& [id, memory] : all.memory.rings) {
    const std::string subject = id.text();
    if (!memory.files.problem.empty())
      alerts.push_back({AlertKind::kBuilder, subject, memory.files.problem});
    if (const RingConflict& conflict = memory.conflict; conflict.times > 0) {
      alerts.push_back({AlertKind::kRingConflict, subject,
                        fmt::format("something else replaces {}.ring.gz on {}, such as {} ({} of "
                                    "late); stop the tool that deploys it",
                                    id.name(), counted(conflict.hosts.size(), "node"),
                                    *conflict.hosts.begin(), counted(conflict.times, "time"))});
    }
    if (!memory.ordering.obstacle.empty())
      alerts.push_back({AlertKind::kOrderBlocked, subject, memory.ordering.obstacle});
    if (memory.proposing.outcome == planner::Outcome::kAddHardware)
      alerts.push_back({AlertKind::kAddHardware, subject, memory.proposing.reason});
    if (memory.stepping.stalled && memory.stepping.gate)
      alerts.push_back({AlertKind::kStalledRollout, subject, memory.stepping.gate->reason});
  }
  for (const PolicyView& ring : snapshot.rings()) {
    if (ring.drift.empty()) continue;
    const std::string more = fmt::format(" (and {} more)", ring.drift.size() - 1);
    alerts.push_back({AlertKind::kDrift, ring.ring.text(),
                      fmt::format("{}{}; the cluster file's changes wait until it is applied again",
                                  ring.drift.front(), ring.drift.size() > 1 ? more : "")});
  }
  if (const std::string& obstacle = all.memory.absences.obstacle; !obstacle.empty())
    alerts.push_back({AlertKind::kEvacuationLimit, "the cluster", obstacle});
  for (const auto& [host, setback] : all.memory.moving.copying->setbacks) {
    if (!all.memory.moving.rings.empty() && all.observed().node(host).error.empty())
      alerts.push_back(
          {AlertKind::kMover, host, setback.error + "; Swift's own passes move its data"});
  }
  for (const std::string& problem : all.observed().telemetry_problems)
    alerts.push_back({AlertKind::kTelemetry, all.config().name, problem});
  std::set<std::string> hosts_in_use;
  for (const DiskView& disk : snapshot.disks) {
    add_disk_alerts(all, disk, alerts);
    if (disk.state != DiskState::kSafeToUnplug) hosts_in_use.insert(disk.key.host);
  }
  for (const NodeView& node : snapshot.nodes) {
    if (!node.reachable && (node.is_proxy || hosts_in_use.contains(node.host))) {
      alerts.push_back({AlertKind::kUnreachableNode, node.host, node.problem});
    }
  }
  return alerts;
}

}  // namespace

Snapshot describe_cluster(const Situation& all) {
  const BalanceConfig& balance = all.config().balance;
  const WorkloadLog& log = all.observed().traffic;
  Snapshot snapshot{.automatic = balance.automatic,
                    .strategy = balance.use_matrix ? "matrix" : "model",
                    .max_fill = balance.limits.max_fill,
                    .max_error_rate = all.config().rollout.max_error_rate,
                    .max_response_seconds = all.config().rollout.max_response_seconds,
                    .cycle_seconds = balance.cycle_seconds,
                    .classes = all.observed().ratings->classes(),
                    .workload = log.recent(std::nullopt),
                    .telemetry_fresh = all.telemetry_fresh(),
                    .traffic_since_start = log.since_start(),
                    .history = log.history()};
  snapshot.mode = all.config().mode;
  snapshot.applied = all.state.applied;
  std::map<DiskKey, DiskView> disks;
  for (const RingSituation& policy : known_rings(all)) {
    (policy.id().holds_databases() ? snapshot.database_rings : snapshot.policies)
        .push_back(describe_policy(policy));
    add_memberships(policy, disks);
    if (policy.memory().modelling.matrix &&
        (policy.policy.storage.is_default || snapshot.matrix->cells.empty())) {
      snapshot.matrix = policy.memory().modelling.matrix;
    }
  }
  snapshot.disks.reserve(disks.size());
  for (auto& [key, disk] : disks) snapshot.disks.push_back(std::move(disk));
  snapshot.nodes = describe_nodes(all);
  snapshot.alerts = find_alerts(all, snapshot);
  return snapshot;
}

}  // namespace bacos::daemon
