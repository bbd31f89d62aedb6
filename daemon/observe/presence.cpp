#include "daemon/observe/presence.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"

namespace bacos::daemon {

void find_neighbours(std::vector<Newcomer>& newcomers, const swift::RingId& id,
                     const ring::Ring& ring) {
  const std::vector<Node> nodes = nodes_of({&ring}, {});
  if (id.holds_databases() ||
      std::ranges::none_of(nodes, [](const Node& node) { return node.ports.size() > 1; }))
    return;
  for (Newcomer& newcomer : newcomers) {
    const auto node = std::ranges::find(nodes, newcomer.device.ip, &Node::host);
    if (newcomer.ring == id && node != nodes.end() && !node->ports.contains(newcomer.device.port))
      newcomer.neighbours_ports = node->ports;
  }
}

std::vector<Node> nodes_of_newcomers(const std::vector<Newcomer>& newcomers) {
  ring::Ring objects;
  ring::Ring databases;
  for (const auto& [id, device, neighbours_ports] : newcomers) {
    (id.holds_databases() ? databases : objects).devices.emplace_back(device);
    for (const int port : neighbours_ports)
      objects.devices.emplace_back(ring::Device{.ip = device.ip, .port = port});
  }
  return nodes_of({&objects}, {}, {&databases});
}

std::optional<std::string> why_absent(const Survey& survey, const Newcomer& newcomer) {
  const ring::Device& device = newcomer.device;
  const NodeStatus& node = survey.at(device.ip);
  const auto silent = node.silent_ports.find(device.port);
  if ((silent != node.silent_ports.end() && newcomer.neighbours_ports.empty()) ||
      !node.error.empty()) {
    return fmt::format("the server of {} does not answer: {}", key_of(device).text(),
                       silent != node.silent_ports.end() ? silent->second : node.error);
  }
  const auto disk = node.disks.find(device.device);
  if (disk != node.disks.end()) {
    if (disk->second.mounted) return std::nullopt;
    return key_of(device).text() + " is not mounted";
  }
  std::vector<std::string> names;
  names.reserve(node.disks.size());
  for (const auto& [name, status] : node.disks) names.push_back(name);
  return fmt::format("{} has no disk {}; it has {}", device.ip, device.device,
                     names.empty() ? "none" : join(names, ", "));
}

}  // namespace bacos::daemon
