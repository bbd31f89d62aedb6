#include "daemon/act/arrival_check.h"

#include <climits>

#include "daemon/act/live_cluster.h"
#include "daemon/observe/database_probes.h"
#include "daemon/observe/observation.h"
#include "daemon/situation/damage.h"

namespace bacos::daemon {
namespace {

// Servers differ for a moment while a write is on its way, which a second look clears.
constexpr int kLooks = 3;

Arrival due_at_once(const Arrival& awaited) {
  std::vector<WatchedPartition> waiting = awaited.waiting();
  // Data that is on its way will not have come a moment later.
  for (WatchedPartition& entry : waiting) entry.rounds_to_skip = entry.setbacks > 0 ? 0 : INT_MAX;
  return Arrival(std::move(waiting));
}

}  // namespace

ArrivalReport check_arrival(const ArrivalQuery& query) {
  const RingBlob live(query.ring_file);
  Config config;
  config.agents = {.enabled = false, .client = {.timeout = query.timeout}};
  const std::unique_ptr<Cluster> cluster = connect_cluster(config, false);
  const auto started = std::chrono::steady_clock::now();
  const Observation observed{.survey = cluster->survey(nodes_of({&live->ring}, {}))};
  ProbeRound round{
      .policy = query.policy,
      .live = live->ring,
      .survey = observed.survey,
      .probes_per_disk = INT_MAX,
      .now_s =
          [&] {
            return std::chrono::duration<double>(std::chrono::steady_clock::now() - started)
                .count();
          },
      .has_time = [] { return true; },
      .ring_loaded_s = -query.loaded_seconds};
  std::set<std::string> behind;
  for (const std::optional<ring::Device>& device : live->ring.devices) {
    if (!device) continue;
    if (query.dead.contains(key_of(*device))) {
      round.dead.insert(device->id);
      continue;
    }
    if (const auto gate = why_down(observed, *device)) round.down[device->id] = gate->reason;
    const NodeStatus& node = observed.node(device->ip);
    const auto md5 = node.ring_md5s.find(query.ring.name());
    const bool matters = live->replicas[device->id] > 0 || query.awaited.is_leaving(device->id);
    if (matters && node.error.empty() && (md5 == node.ring_md5s.end() || md5->second != live->md5))
      behind.insert(device->ip);
  }
  ArrivalReport report{{behind.begin(), behind.end()}, round.down, query.awaited};
  if (!behind.empty()) return report;
  if (query.ring.holds_databases()) {
    report.left = probe_database_arrival(query.ring, report.left, *cluster, round);
    return report;
  }
  for (int look = 0; look < kLooks; ++look)
    report.left =
        probe_arrival(look == 0 ? report.left : due_at_once(report.left), *cluster, round);
  return report;
}

}  // namespace bacos::daemon
