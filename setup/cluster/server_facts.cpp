#include "setup/cluster/server_facts.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/act/live_cluster.h"
#include "daemon/situation/damage.h"
#include "ring/metrics.h"
#include "swift/nodes/recon.h"

namespace bacos::setup {
namespace {

daemon::Observation observe_servers(const ring::Ring& ring) {
  daemon::Config config;
  config.agents.enabled = false;
  return {.survey = daemon::connect_cluster(config, false)->survey(daemon::nodes_of({&ring}, {}))};
}

// Its port may be silent: with servers_per_port, Swift opens a port only once a ring names it.
std::optional<std::string> why_cannot_join(const daemon::Observation& observed,
                                           const ring::Device& device) {
  if (const std::string& error = observed.node(device.ip).error; !error.empty()) {
    return fmt::format("{} is to join, but does not answer ({}); check its address and start it",
                       device.ip, error);
  }
  if (observed.is_mounted(daemon::key_of(device))) return std::nullopt;
  return fmt::format("{} is to join, but is not mounted; check its name and mount it",
                     daemon::key_of(device).text());
}

// A disk whose port is to change answers on the old one, unless that is the mistake which the file
// now corrects.
ring::Ring devices_to_ask(const ring::Builder& builder, const planner::RingChanges& changes,
                          std::vector<std::string>& risks) {
  ring::Ring asked{.devices = changes.prepared.devices};
  for (const ring::DeviceId id : changes.dead) asked.devices[id].reset();
  std::map<swift::Server, std::vector<ring::DeviceId>> by_new_port;
  for (const auto& old : builder.devices) {
    if (const ring::Device* device = old ? asked.find_device(old->id) : nullptr;
        device != nullptr && device->port != old->port)
      by_new_port[{device->ip, device->port}].push_back(device->id);
  }
  std::vector<swift::Server> servers;
  servers.reserve(by_new_port.size());
  for (const auto& [server, ids] : by_new_port) servers.push_back(server);
  if (servers.empty()) return asked;
  net::HttpClient http({.timeout = daemon::Config().agents.client.timeout});
  const auto answers = swift::query_ring_checksums(http, servers);
  std::vector<swift::Server> silent;
  for (std::size_t at = 0; at < servers.size(); ++at) {
    if (answers[at].value) continue;
    silent.push_back(servers[at]);
    for (const ring::DeviceId id : by_new_port.at(servers[at]))
      asked.devices[id] = builder.devices[id];
  }
  if (!silent.empty()) {
    risks.push_back(
        fmt::format("nothing answers yet on {}, such as {} of {}; unless Swift listens there with "
                    "the new ring, clients lose those disks",
                    counted(silent.size(), "new port"), silent.front().port, silent.front().host));
  }
  return asked;
}

}  // namespace

std::optional<std::string> host_with_ring(const ring::Ring& ring, const std::string& name) {
  const daemon::Observation observed = observe_servers(ring);
  for (const auto& [host, node] : observed.survey) {
    if (node.ring_md5s.contains(name)) return host;
  }
  return std::nullopt;
}

ServerFacts ask_servers(const ring::Builder& builder, const planner::RingChanges& changes,
                        const std::set<daemon::DiskKey>& with_objects) {
  ServerFacts facts;
  const ring::Ring asked = devices_to_ask(builder, changes, facts.risks);
  const daemon::Observation observed = observe_servers(asked);
  const std::vector<std::size_t> replicas = ring::replica_counts(changes.prepared);

  std::size_t with_data = 0;
  std::vector<std::string> down_with_data;
  for (const auto& device : asked.devices) {
    if (!device) continue;
    const ring::DeviceId id = device->id;
    if (const auto* disk = observed.disk(daemon::key_of(*device));
        disk != nullptr && disk->mounted) {
      const double own_share =
          with_objects.contains(daemon::key_of(*device)) ? planner::kDatabasesShareOfADisk : 1;
      facts.disks[id] = {.capacity_bytes = disk->capacity_bytes,
                         .used_bytes = disk->used_bytes,
                         .other_bytes = (1 - own_share) * disk->used_bytes};
    }
    with_data += replicas[id] > 0 ? 1 : 0;
    if (device->weight == 0 && replicas[id] == 0 && changes.weights.at(id) > 0) {
      const auto why = why_cannot_join(observed, *device);
      if (why && std::ranges::count(facts.refusals, *why) == 0) facts.refusals.push_back(*why);
    } else if (const auto gate = daemon::why_down(observed, *device)) {
      facts.down[id] = gate->reason;
      if (replicas[id] > 0) down_with_data.push_back(gate->reason);
    }
  }
  if (static_cast<double>(down_with_data.size()) >
      daemon::RolloutConfig().max_damage * static_cast<double>(with_data)) {
    facts.damage = fmt::format("{} of {} disks are down: {}", down_with_data.size(), with_data,
                               down_with_data.front());
    return facts;
  }
  // The few that are always down must not hold up the moves that would have gone to them.
  for (const auto& [id, why] : facts.down) {
    if (changes.weights.at(id) == asked.devices[id]->weight) facts.disks[id].takes_no_data = true;
  }
  return facts;
}

}  // namespace bacos::setup
