#include "daemon/act/live_survey.h"

#include <algorithm>
#include <cmath>

#include "swift/nodes/recon.h"

namespace bacos::daemon {
namespace {

void take_disks(const std::vector<swift::DiskUsage>& usages, NodeStatus& status) {
  for (const swift::DiskUsage& usage : usages) {
    // Blocks that the file system reserves are as good as used.
    const auto capacity_bytes = static_cast<double>(usage.size_bytes);
    status.disks[usage.device] = {usage.mounted, capacity_bytes,
                                  capacity_bytes - static_cast<double>(usage.available_bytes)};
  }
}

// Recon calls a plain folder unmounted, also where the servers use it.
void take_plain_folders(const agent::AgentStatus& report, NodeStatus& status) {
  for (auto& [name, disk] : status.disks) {
    const agent::DiskReport* folder = report.find_disk(name);
    if (disk.mounted || folder == nullptr || !folder->mounted) continue;
    const auto capacity_bytes = static_cast<double>(folder->size_bytes);
    disk = {true, capacity_bytes, capacity_bytes - static_cast<double>(folder->available_bytes)};
  }
}

void take_checksums(const swift::RingChecksums& checksums, NodeStatus& status) {
  for (const auto& [file, md5] : checksums) {
    const std::string name = file.substr(0, file.find('.'));
    status.ring_md5s[name] = md5;
    if (md5.empty()) status.ring_faults[name] = "Swift cannot read it; check its owner and mode";
  }
}

}  // namespace

LiveSurvey::LiveSurvey(const Config& config)
    : agents_(config.agents),
      has_erasure_coding_(std::ranges::any_of(
          config.policies,
          [](const PolicyConfig& policy) { return policy.storage.erasure_coded; })),
      http_({.timeout = config.agents.client.timeout,
             .concurrency = 128,
             .stop = config.agents.client.stop}) {}

Survey LiveSurvey::take(const std::vector<Node>& nodes) {
  Survey survey;
  for (const Node& node : nodes) survey[node.host] = {};
  ask_recon(nodes, survey);
  ask_database_servers(nodes, survey);
  if (agents_.enabled) ask_agents(nodes, survey);
  return survey;
}

void LiveSurvey::ask_ports(const std::vector<swift::Server>& servers,
                           std::map<std::string, int>& answering) {
  const auto passes = swift::query_replication(http_, servers);
  const auto reconstructions =
      has_erasure_coding_ ? swift::query_reconstruction(http_, servers) : passes;
  for (std::size_t at = 0; at < servers.size(); ++at) {
    PortStatus& port = ports_[servers[at]];
    port.error = passes[at].error;
    if (!passes[at].value) continue;
    answering.emplace(servers[at].host, servers[at].port);
    port.pass_mark =
        std::fmod(*passes[at].value, 1e6) + std::fmod(reconstructions[at].value.value_or(0), 1e6);
  }
}

// All ports of a node give the same recon, but each may be a server of its own, which can fail. So
// they take turns, and the others are asked only if they were silent or this one is.
// Returns one server of each node that answers.
std::vector<swift::Server> LiveSurvey::ask_for_passes(const std::vector<Node>& nodes,
                                                      Survey& survey) {
  ++turn_;
  std::vector<swift::Server> asked;
  std::vector<swift::Server> spared;
  for (const Node& node : nodes) {
    std::size_t place = turn_;
    for (const int port : node.ports) {
      const swift::Server server{node.host, port};
      const bool has_turn = place++ % node.ports.size() == 0;
      (has_turn || !ports_[server].error.empty() ? asked : spared).push_back(server);
    }
  }
  std::map<std::string, int> answering;
  ask_ports(asked, answering);
  std::erase_if(spared,
                [&](const swift::Server& server) { return answering.contains(server.host); });
  ask_ports(spared, answering);

  std::vector<swift::Server> servers;
  for (const Node& node : nodes) {
    NodeStatus& status = survey[node.host];
    for (const int port : node.ports) {
      const PortStatus& last = ports_.at({node.host, port});
      status.pass_mark += last.pass_mark;
      if (!last.error.empty()) status.silent_ports[port] = last.error;
    }
    if (answering.contains(node.host)) {
      servers.push_back({node.host, answering.at(node.host)});
    } else if (!status.silent_ports.empty()) {
      status.error = status.silent_ports.begin()->second;
    }
  }
  return servers;
}

void LiveSurvey::ask_recon(const std::vector<Node>& nodes, Survey& survey) {
  const std::vector<swift::Server> servers = ask_for_passes(nodes, survey);
  const auto usages = swift::query_disk_usage(http_, servers);
  const auto checksums = swift::query_ring_checksums(http_, servers);
  for (std::size_t at = 0; at < servers.size(); ++at) {
    NodeStatus& status = survey[servers[at].host];
    if (usages[at].value) take_disks(*usages[at].value, status);
    if (checksums[at].value) take_checksums(*checksums[at].value, status);
    status.error = usages[at].value ? checksums[at].error : usages[at].error;
  }
}

// They may keep their disks in another folder than the object servers do.
void LiveSurvey::ask_database_servers(const std::vector<Node>& nodes, Survey& survey) {
  std::vector<swift::Server> servers;
  std::set<std::string> unheard;  // hosts of which no other server can tell
  for (const Node& node : nodes) {
    if (!survey[node.host].error.empty()) continue;
    for (const int port : node.database_ports) servers.push_back({node.host, port});
    if (node.ports.empty() && !node.database_ports.empty()) unheard.insert(node.host);
  }
  const auto usages = swift::query_disk_usage(http_, servers);
  std::vector<swift::Server> speakers;
  for (std::size_t at = 0; at < servers.size(); ++at) {
    NodeStatus& status = survey[servers[at].host];
    if (!usages[at].value) {
      status.silent_ports[servers[at].port] = usages[at].error;
      continue;
    }
    NodeStatus own;
    take_disks(*usages[at].value, own);
    status.disks.merge(own.disks);
    if (unheard.erase(servers[at].host) > 0) speakers.push_back(servers[at]);
  }
  for (const std::string& host : unheard)
    survey[host].error = survey[host].silent_ports.begin()->second;
  const auto checksums = swift::query_ring_checksums(http_, speakers);
  for (std::size_t at = 0; at < speakers.size(); ++at) {
    if (checksums[at].value) take_checksums(*checksums[at].value, survey[speakers[at].host]);
    survey[speakers[at].host].error = checksums[at].error;
  }
}

void LiveSurvey::ask_agents(const std::vector<Node>& nodes, Survey& survey) {
  std::vector<agent::AgentAddress> agents;
  agents.reserve(nodes.size());
  for (const Node& node : nodes) agents.push_back({node.host, agents_.port});
  agent::AgentReplies<agent::AgentStatus> replies =
      agent::AgentClient(agents_.client).status(agents);
  const std::map<std::string, agent::AgentStatus> earlier = std::exchange(last_reports_, {});
  for (std::size_t at = 0; at < nodes.size(); ++at) {
    const std::string& host = nodes[at].host;
    NodeStatus& status = survey[host];
    if (!replies[at].ok()) {
      // A node with only databases needs its agent only once a ring is sent to it.
      if (!nodes[at].ports.empty() || nodes[at].is_proxy) status.error = replies[at].error;
      continue;
    }
    const agent::AgentStatus& report = last_reports_[host] = std::move(*replies[at].value);
    status.fence = report.fence;
    status.read_weights_md5 = report.read_weights_md5;
    // Swift's own word counts where there is one, also that it lacks a ring: the agent might serve
    // another folder.
    const bool swift_answered =
        (!nodes[at].ports.empty() || !nodes[at].database_ports.empty()) && status.error.empty();
    for (const agent::RingReport& ring : report.rings) {
      if (!swift_answered && !ring.md5.empty()) status.ring_md5s.emplace(ring.name, ring.md5);
      if (!ring.fault.empty()) status.ring_faults[ring.name] = ring.fault;
    }
    if (!report.mount_check) take_plain_folders(report, status);
    if (!earlier.contains(host)) continue;
    for (auto& [name, disk] : status.disks)
      disk.activity = agent::disk_activity(earlier.at(host), report, name);
  }
}

}  // namespace bacos::daemon
