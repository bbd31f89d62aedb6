#include "daemon/observe/cluster.h"

namespace bacos::daemon {

std::vector<Node> nodes_of(const std::vector<const ring::Ring*>& rings,
                           const std::vector<std::string>& proxies,
                           const std::vector<const ring::Ring*>& database_rings) {
  std::map<std::string, Node> by_host;
  for (const ring::Ring* ring : rings) {
    for (const std::optional<ring::Device>& device : ring->devices) {
      if (device) by_host[device->ip].ports.insert(device->port);
    }
  }
  for (const ring::Ring* ring : database_rings) {
    for (const std::optional<ring::Device>& device : ring->devices) {
      if (device) by_host[device->ip].database_ports.insert(device->port);
    }
  }
  for (const std::string& proxy : proxies) by_host[proxy].is_proxy = true;
  std::vector<Node> nodes;
  for (auto& [host, node] : by_host) {
    node.host = host;
    nodes.push_back(std::move(node));
  }
  return nodes;
}

}  // namespace bacos::daemon
