#include <fmt/core.h>

#include <map>
#include <set>

#include "ring/naming.h"
#include "setup/doctor_checks.h"
#include "swift/nodes/recon.h"

namespace bacos::setup {
namespace {

// What the rings expect of one storage server, or of one agent.
struct NodeDuties {
  std::set<const ExpectedRing*> rings;
  std::set<std::string> disks;
  bool holds_objects = false;  // only such disks are measured
};

template <typename Node, typename NodeOf>
std::map<Node, NodeDuties> duties_by_node(const std::vector<ExpectedRing>& rings, NodeOf node_of) {
  std::map<Node, NodeDuties> nodes;
  for (const ExpectedRing& ring : rings) {
    for (const std::optional<ring::Device>& device : ring.devices) {
      if (!device) continue;
      NodeDuties& duties = nodes[node_of(*device)];
      duties.rings.insert(&ring);
      duties.disks.insert(device->device);
      duties.holds_objects |= ring.name.starts_with("object");
    }
  }
  return nodes;
}

template <typename Node>
std::vector<Node> nodes_with_duties(const std::map<Node, NodeDuties>& duties) {
  std::vector<Node> nodes;
  nodes.reserve(duties.size());
  for (const auto& entry : duties) nodes.push_back(entry.first);
  return nodes;
}

std::string copy_ring_fix(const ExpectedRing& ring) {
  return fmt::format("copy {}.ring.gz from the builder's folder to it, unless a step is under way",
                     ring.name);
}

std::string unreachable_agent_fix(agent::AgentFailure failure) {
  if (failure == agent::AgentFailure::kUnauthorized) {
    return "give the agent the token of [agents], and reload it";
  }
  return "there, run 'systemctl enable --now bacos-agent'; its address, port and TLS must match "
         "the ring and [agents]";
}

void check_agent_status(const std::string& agent, const agent::AgentStatus& status,
                        const NodeDuties& duties, Checkup& checkup) {
  for (const ExpectedRing* ring : duties.rings) {
    const agent::RingReport* report = status.find_ring(ring->name);
    if (report != nullptr && !report->fault.empty()) {
      checkup.fail(fmt::format("agent {}: {}", agent, report->fault), copy_ring_fix(*ring));
    } else if (report == nullptr || report->md5 != ring->md5) {
      checkup.fail(fmt::format("agent {} lacks the current {} ring", agent, ring->name),
                   copy_ring_fix(*ring) + "; check its swift_dir");
    }
  }
  for (const std::string& name : duties.disks) {
    const agent::DiskReport* disk = status.find_disk(name);
    if (disk == nullptr || !disk->mounted) {
      checkup.fail(fmt::format("agent {} sees no mounted disk {}", agent, name),
                   "mount it, or give the agent the object server's devices_dir and mount_check");
    }
  }
}

}  // namespace

std::vector<Diagnosis> check_recon(const std::vector<ExpectedRing>& rings) {
  Checkup checkup("recon");
  const auto duties = duties_by_node<swift::Server>(rings, [](const ring::Device& device) {
    return swift::Server{device.ip, device.port};
  });
  const std::vector<swift::Server> servers = nodes_with_duties(duties);
  net::HttpClient client;
  const auto checksums = swift::query_ring_checksums(client, servers);
  for (std::size_t index = 0; index < servers.size(); ++index) {
    const auto& [found, error, status] = checksums[index];
    if (!found) {
      checkup.fail(error, status == 0 ? "start that server, and open its port to this machine"
                                      : "add 'recon' to that server's pipeline");
      continue;
    }
    for (const ExpectedRing* ring : duties.at(servers[index]).rings) {
      const auto md5 = found->find(ring->name + ".ring.gz");
      if (md5 != found->end() && md5->second == ring->md5) continue;
      checkup.fail(
          fmt::format("{} lacks the current {} ring",
                      ring::host_and_port(servers[index].host, servers[index].port), ring->name),
          copy_ring_fix(*ring));
    }
  }
  return checkup.or_else(
      fmt::format("{} storage servers answer, with the current rings", servers.size()));
}

// Any reply will do: a probe would cost the disk more.
std::vector<Diagnosis> check_replication_addresses(const std::vector<ExpectedRing>& rings) {
  std::set<swift::Server> apart;
  for (const ExpectedRing& ring : rings) {
    for (const std::optional<ring::Device>& device : ring.devices) {
      if (device &&
          (device->replication_ip != device->ip || device->replication_port != device->port))
        apart.insert({device->replication_ip, device->replication_port});
    }
  }
  if (apart.empty()) return {};
  Checkup checkup("replication");
  net::HttpClient client;
  for (const auto& answer :
       swift::query_ring_checksums(client, std::vector(apart.begin(), apart.end()))) {
    if (answer.status != 0) continue;
    checkup.fail(answer.error,
                 "let this machine reach that replication address; without it, no partition can be "
                 "seen to arrive");
  }
  return checkup.or_else("every replication address answers");
}

std::vector<Diagnosis> check_agents(const daemon::Config& config,
                                    const std::vector<ExpectedRing>& rings) {
  Checkup checkup("agents");
  if (!config.agents.enabled) return checkup.or_else("not used");
  auto duties = duties_by_node<agent::AgentAddress>(rings, [&](const ring::Device& device) {
    return agent::AgentAddress{device.ip, config.agents.port};
  });
  for (const std::string& proxy : config.proxies) {
    for (const ExpectedRing& ring : rings) duties[{proxy, config.agents.port}].rings.insert(&ring);
  }
  const agent::AgentClient client(config.agents.client);
  const std::vector<agent::AgentAddress> agents = nodes_with_duties(duties);
  const auto statuses = client.status(agents);
  const auto checks = client.checks(agents);
  Checkup fio("fio");
  std::size_t with_fio = 0;
  for (std::size_t index = 0; index < agents.size(); ++index) {
    const auto& [status, failure, error] = statuses[index];
    const std::optional<agent::AgentChecks>& own_checks = checks[index].value;
    const std::string agent = agents[index].text();
    if (!status || !own_checks) {
      checkup.fail(status ? checks[index].error : error, unreachable_agent_fix(failure));
      continue;
    }
    const NodeDuties& expected = duties.at(agents[index]);
    check_agent_status(agent, *status, expected, checkup);
    for (const auto& [what, fix] : own_checks->problems) {
      checkup.fail(fmt::format("agent {} {}", agent, what), fix);
    }
    with_fio += own_checks->fio_version.empty() ? 0 : 1;
    if (expected.holds_objects && own_checks->fio_version.empty()) {
      fio.fail(fmt::format("agent {} cannot run fio", agent), "there, run 'apt install fio'");
    }
  }
  std::vector<Diagnosis> found = checkup.or_else(
      fmt::format("{} answer, with the current rings and all their disks", agents.size()));
  for (Diagnosis& diagnosis : fio.or_else(fmt::format("{} agents can run it", with_fio))) {
    if (with_fio > 0 || diagnosis.verdict != Diagnosis::Verdict::kOk)
      found.push_back(std::move(diagnosis));
  }
  return found;
}

}  // namespace bacos::setup
