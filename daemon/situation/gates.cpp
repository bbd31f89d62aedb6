#include "daemon/situation/gates.h"

#include <fmt/core.h>

#include "base/text.h"
#include "daemon/situation/damage.h"
#include "daemon/situation/step_hours.h"
#include "ring/check.h"
#include "ring/diff.h"

namespace bacos::daemon {
namespace {

// Those that hold data, or still have some to hand over. An emptied or dead disk may be gone.
std::set<std::string> hosts_with_data(const RingSituation& ring) {
  const StoredRing& live = *ring.state().live_ring;
  const Arrival& awaited = *ring.memory().transit.probing.awaited;
  std::set<std::string> hosts;
  for (const std::optional<ring::Device>& device : live.ring.devices) {
    if (device && (live.replicas[device->id] > 0 || awaited.is_leaving(device->id)) &&
        !ring.is_dead(*device))
      hosts.insert(device->ip);
  }
  return hosts;
}

std::optional<Gate> silence_gate(const RingSituation& ring, const std::string& host) {
  const std::string& error = ring.observed().node(host).error;
  if (error.empty()) return std::nullopt;
  return Gate{GateKind::kNodes, fmt::format("{} does not answer: {}", host, error)};
}

std::optional<Gate> builder_gate(const RingSituation& ring) {
  const ring::Builder& builder = ring.current().builder;
  if (const auto problem = ring.why_untouchable()) return Gate{GateKind::kRings, *problem};
  if (ring.memory().files.agree_with != ring.state().builder.id())
    return Gate{GateKind::kRings, "the builder is being saved"};
  if (const auto frozen = ring::why_frozen(builder)) return Gate{GateKind::kRings, *frozen};
  const ring::Table& live = ring.state().live_ring->ring.table;
  if (ring.current().table_digest == ring.state().live_ring->table_digest) return std::nullopt;
  const char* advice = "distribute its ring to the nodes";
  if (!ring.state().is_settled())
    advice = "data is still moving, so do not distribute its ring yet";
  if (ring::diff(live, builder.table).most_moved_in_one_partition > 1) {
    advice =
        "its ring would move several replicas of a partition at once; restore the builder from "
        "backups/";
  }
  return Gate{GateKind::kRings, fmt::format("the builder was rebalanced by hand; {}", advice)};
}

}  // namespace

std::string ring_problem(const RingSituation& ring, const NodeStatus& node) {
  // A proxy without an agent cannot be asked. Of a ring that bacos did not send, nothing is known
  // there.
  const bool is_sent = ring.state().live_ring_is_ours && ring.config().mode == Deployment::kManaged;
  if (!ring.config().agents.enabled && node.disks.empty() && !is_sent) return "";
  const std::string name = ring.id().name();
  const auto md5 = node.ring_md5s.find(name);
  if (md5 != node.ring_md5s.end() && !ring.state().live_ring.empty() &&
      md5->second == ring.state().live_ring->md5) {
    return "";
  }
  if (const auto fault = node.ring_faults.find(name); fault != node.ring_faults.end()) {
    return fmt::format("a faulty {}.ring.gz: {}", name, fault->second);
  }
  if (md5 == node.ring_md5s.end()) return fmt::format("no {}.ring.gz", name);
  return fmt::format("{} {}.ring.gz",
                     ring.state().past_digests.contains(md5->second) ? "an old" : "an unknown",
                     name);
}

std::optional<Gate> distribution_gate(const RingSituation& ring, RolloutKind kind) {
  if (ring.state().live_ring.empty()) {
    for (const Node& node : ring.observed().nodes) {
      if (auto gate = silence_gate(ring, node.host)) return gate;
    }
    return Gate{GateKind::kRings, fmt::format("no node has the ring file that lies beside {}",
                                              ring.policy.builder.string())};
  }
  std::set<std::string> hosts = hosts_with_data(ring);
  for (const std::string& proxy : ring.config().proxies) {
    if (auto gate = silence_gate(ring, proxy); gate && kind != RolloutKind::kEvacuate) return gate;
    hosts.insert(proxy);
  }
  for (const std::string& host : hosts) {
    if (!ring.observed().node(host).error.empty()) continue;
    const std::string problem = ring_problem(ring, ring.observed().node(host));
    if (problem.empty()) continue;
    if (ring.state().live_ring_is_ours && ring.config().mode == Deployment::kGit) {
      return Gate{
          GateKind::kDeploy,
          fmt::format("deploy version {} of {}.ring.gz from {} to every node and proxy; {} has {}",
                      ring.state().live_ring->ring.version, ring.id().name(),
                      ring.policy.builder.parent_path().string(), host, problem)};
    }
    const Failures& failures = ring.memory().publication.failures;
    const std::string cause = failures.contains(host) ? "; " + failures.at(host)
                              : ring.state().live_ring_is_ours
                                  ? ""
                                  : "; the ring in use was made by hand, so distribute it by hand";
    return Gate{GateKind::kRings, fmt::format("{} has {}{}", host, problem, cause)};
  }
  return std::nullopt;
}

std::optional<Gate> data_gate(const RingSituation& ring, const Rollout& rollout) {
  const bool evacuates = rollout.kind == RolloutKind::kEvacuate;
  if (ring.config().only_observes()) return Gate{GateKind::kPaused, "the daemon only observes"};
  if (auto gate = distribution_gate(ring, rollout.kind)) return gate;
  if (auto gate = builder_gate(ring)) return gate;
  if (auto gate = evacuates ? std::nullopt : damage_gate(ring)) return gate;
  const Transit& transit = ring.memory().transit;
  const bool has_arrived =
      transit.arrived_s && (transit.leaves_stragglers || transit.probing.awaited->moving() == 0);
  return has_arrived || restores_copies_first(ring, rollout) ? std::nullopt : arrival_gate(ring);
}

bool has_copies_to_restore(const RingSituation& ring, const Rollout& rollout) {
  return std::ranges::any_of(ring.dead_devices(), [&](ring::DeviceId id) {
    return ring.current().replicas[id] > rollout.target->replicas.at(id);
  });
}

// Later steps wait, since each new ring ends the replicators' passes. But while too many disks are
// down, no step ever counts as arrived.
bool restores_copies_first(const RingSituation& ring, const Rollout& rollout) {
  if (rollout.kind != RolloutKind::kEvacuate || !has_copies_to_restore(ring, rollout)) return false;
  const Transit& transit = ring.memory().transit;
  return rollout.steps.empty() ||
         ((transit.leaves_stragglers || transit.probing.awaited->moving() == 0) &&
          damage_gate(ring));
}

std::optional<Gate> arrival_gate(const RingSituation& ring) {
  if (ring.state().is_settled()) return std::nullopt;
  const Arrival& arrival = *ring.memory().transit.probing.awaited;
  const std::string partitions = counted(arrival.remaining(), "partition");
  if (arrival.finding().empty())
    return Gate{GateKind::kArrival,
                "servers are loading the ring; then come probes of " + partitions};
  return Gate{GateKind::kArrival,
              fmt::format("waiting for the moved data of {}; {}", partitions, arrival.finding())};
}

std::optional<Gate> client_gate(const RingSituation& ring, RolloutKind kind) {
  if (kind == RolloutKind::kEvacuate) return std::nullopt;
  const RolloutConfig& config = ring.config().rollout;
  const WorkloadLog& log = ring.observed().traffic;
  if (!ring.all.telemetry_fresh()) {
    return Gate{GateKind::kTelemetry,
                log.silent_seconds()
                    ? "no StatsD metric or log line for " + format_duration(*log.silent_seconds())
                    : "no StatsD metric or log line has come yet"};
  }
  if (kind != RolloutKind::kRollback) {
    if (log.recent_seconds() < ring.config().balance.window_seconds) {
      return Gate{GateKind::kMeasuring, "the first window of traffic is not complete"};
    }
    // Of all policies: they share the disks, and so the budget.
    const classifier::TrafficRates traffic = log.recent(std::nullopt);
    if (traffic.error_rate > config.max_error_rate) {
      return Gate{GateKind::kErrors,
                  fmt::format("{:.2f}% of requests fail; the budget is {:g}%",
                              100 * traffic.error_rate, 100 * config.max_error_rate)};
    }
    if (config.max_response_seconds > 0 && traffic.response_seconds > config.max_response_seconds) {
      return Gate{GateKind::kResponseTime,
                  fmt::format("requests take {:.0f} ms; the budget is {:g} ms",
                              1000 * traffic.response_seconds, 1000 * config.max_response_seconds)};
    }
  }
  const Rollout* rollout = ring.state().active_rollout();
  const std::string actor = rollout != nullptr ? rollout->actor : kSelf;
  if (step_hours(ring, kind, actor).contains(ring.now().unix_s)) return std::nullopt;
  const std::optional<std::string> span = quiet_span(ring, kind, actor);
  return Gate{GateKind::kHours, span ? fmt::format("waiting for the quiet hours, {} UTC", *span)
                                     : "outside the allowed hours"};
}

}  // namespace bacos::daemon
