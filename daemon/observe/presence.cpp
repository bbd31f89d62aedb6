#include "daemon/observe/presence.h"

#include <fmt/core.h>

#include "base/text.h"

namespace bacos::daemon {

std::vector<Node> nodes_of_newcomers(const std::vector<Newcomer>& newcomers) {
  ring::Ring objects;
  ring::Ring databases;
  for (const auto& [id, device] : newcomers)
    (id.holds_databases() ? databases : objects).devices.emplace_back(device);
  return nodes_of({&objects}, {}, {&databases});
}

std::optional<std::string> why_absent(const Survey& survey, const ring::Device& device) {
  const NodeStatus& node = survey.at(device.ip);
  const auto silent = node.silent_ports.find(device.port);
  if (silent != node.silent_ports.end() || !node.error.empty()) {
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
