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
  if (agents_.enabled) ask_agents(nodes, survey);
  return survey;
}

void LiveSurvey::ask_recon(const std::vector<Node>& nodes, Survey& survey) {
  std::vector<swift::Server> servers;
  for (const Node& node : nodes) {
    for (const int port : node.ports) servers.push_back({node.host, port});
  }
  // Every port is asked, since each may be a server of its own. Their disks and rings are the same.
  std::map<std::string, int> answering_port;
  const auto passes = swift::query_replication(http_, servers);
  const auto reconstructions =
      has_erasure_coding_ ? swift::query_reconstruction(http_, servers) : passes;
  for (std::size_t at = 0; at < servers.size(); ++at) {
    NodeStatus& status = survey[servers[at].host];
    if (!passes[at].value) {
      status.silent_ports[servers[at].port] = passes[at].error;
      continue;
    }
    answering_port.emplace(servers[at].host, servers[at].port);
    for (const auto& pass : {passes[at].value, reconstructions[at].value}) {
      status.pass_mark += std::fmod(pass.value_or(0), 1e6);
    }
  }
  servers.clear();
  for (auto& [host, status] : survey) {
    if (answering_port.contains(host)) {
      servers.push_back({host, answering_port[host]});
    } else if (!status.silent_ports.empty()) {
      status.error = status.silent_ports.begin()->second;
    }
  }
  const auto usages = swift::query_disk_usage(http_, servers);
  const auto checksums = swift::query_ring_checksums(http_, servers);
  for (std::size_t at = 0; at < servers.size(); ++at) {
    NodeStatus& status = survey[servers[at].host];
    if (usages[at].value) take_disks(*usages[at].value, status);
    if (checksums[at].value) take_checksums(*checksums[at].value, status);
    status.error = usages[at].value ? checksums[at].error : usages[at].error;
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
      status.error = replies[at].error;
      continue;
    }
    const agent::AgentStatus& report = last_reports_[host] = std::move(*replies[at].value);
    status.fence = report.fence;
    status.read_weights_md5 = report.read_weights_md5;
    // Swift's own word counts where there is one, also that it lacks a ring: the agent might serve
    // another folder.
    const bool swift_answered = !nodes[at].ports.empty() && status.error.empty();
    for (const agent::RingReport& ring : report.rings) {
      if (!swift_answered && !ring.md5.empty()) status.ring_md5s.emplace(ring.name, ring.md5);
      if (!ring.fault.empty()) status.ring_faults[ring.name] = ring.fault;
    }
    if (!earlier.contains(host)) continue;
    for (auto& [name, disk] : status.disks)
      disk.activity = agent::disk_activity(earlier.at(host), report, name);
  }
}

}  // namespace bacos::daemon
