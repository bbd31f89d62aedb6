#include "daemon/situation/damage.h"

#include <fmt/core.h>

#include <algorithm>

#include <algorithm>

#include "base/text.h"

namespace bacos::daemon {

std::optional<Gate> why_down(const Observation& observed, const ring::Device& device) {
  const NodeStatus& node = observed.node(device.ip);
  if (!node.error.empty())
    return Gate{GateKind::kNodes, fmt::format("{} does not answer: {}", device.ip, node.error)};
  const auto disk = node.disks.find(device.device);
  if (disk == node.disks.end() || !disk->second.mounted) {
    return Gate{GateKind::kDisks,
                key_of(device).text() + " is not mounted; mount it, or evacuate it"};
  }
  if (!node.silent_ports.contains(device.port)) return std::nullopt;
  return Gate{GateKind::kNodes,
              fmt::format("the server of {} does not answer: {}", key_of(device).text(),
                          node.silent_ports.at(device.port))};
}

std::map<ring::DeviceId, Gate> down_devices(const RingSituation& ring,
                                            const ring::Devices& devices) {
  std::map<ring::DeviceId, Gate> down;
  for (const std::optional<ring::Device>& device : devices) {
    std::optional<Gate> gate = device ? why_down(ring.observed(), *device) : std::nullopt;
    if (gate && !ring.is_dead(*device)) down.emplace(device->id, std::move(*gate));
  }
  return down;
}

std::set<ring::DeviceId> down_device_ids(const RingSituation& ring) {
  std::set<ring::DeviceId> ids;
  for (const auto& [id, gate] : down_devices(ring, ring.current().builder.devices)) ids.insert(id);
  return ids;
}

bool awaits_ring_to_open_port(const RingSituation& ring) {
  const RingState& state = ring.state();
  if (ring.id().holds_databases() || state.live_ring.empty()) return false;
  return std::ranges::any_of(ring.current().builder.devices, [&](const auto& device) {
    if (!device || !ring.observed().node(device->ip).silent_ports.contains(device->port))
      return false;
    const DiskKey disk = key_of(*device);
    const Order* order = ring.all.state.find_order(disk);
    const bool joins = (order != nullptr && order->kind == OrderKind::kJoin) ||
                       (state.wishes.contains(disk) && state.wishes.at(disk).weight > 0);
    return joins && state.live_ring->devices_on(disk).empty();
  });
}

std::optional<Gate> damage_gate(const RingSituation& ring) {
  const StoredBuilder& current = ring.current();
  std::map<ring::DeviceId, Gate> down = down_devices(ring, current.builder.devices);
  std::erase_if(down, [&](const auto& device) { return current.replicas[device.first] == 0; });
  const auto with_data = std::ssize(current.replicas) - std::ranges::count(current.replicas, 0);
  const double limit = ring.config().rollout.max_damage;
  if (static_cast<double>(down.size()) <= limit * static_cast<double>(with_data))
    return std::nullopt;
  Gate gate = down.begin()->second;
  gate.reason += fmt::format(" ({} of {} disks down; max_damage_percent is {:g})", down.size(),
                             with_data, 100 * limit);
  return gate;
}

}  // namespace bacos::daemon
