#include "tests/simulation/commands/troubles.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace bacos::simulation {
namespace {

constexpr double kIllSpeed = 0.2;
constexpr double kLargestNumber = 1e6;

}  // namespace

void Troubles::read_line(std::string_view line, const SimSwift& swift) {
  line = trim(line.substr(0, line.find('#')));
  if (line.empty()) return;
  const std::string_view kind = line.substr(0, line.find_first_of(" \t"));
  const std::string value(trim(line.substr(kind.size())));
  const auto refuse = [&](std::string_view cause) {
    return InputError(fmt::format("\"{}\": {}", printable(line), cause));
  };
  const auto number_up_to = [&](double most) {
    const std::optional<double> number = parse_number(value);
    if (!number || *number < 0 || *number > most)
      throw refuse(fmt::format("expected a number from 0 to {}", most));
    return *number;
  };
  const std::size_t slash = value.find('/');
  const daemon::DiskKey disk = {value.substr(0, slash),
                                slash == std::string::npos ? "" : value.substr(slash + 1)};
  if (kind == "down") {
    if (!swift.nodes.contains(value)) throw refuse("there is no such server");
    down_nodes.push_back(value);
  } else if (kind == "dead" || kind == "ill") {
    if (!swift.disks.contains(disk)) throw refuse("there is no such disk");
    (kind == "dead" ? dead_disks : ill_disks).push_back(disk);
  } else if (kind == "spare") {
    if (!swift.nodes.contains(disk.host) || disk.device.empty())
      throw refuse("expected a server's address, a slash and a new name");
    spare_disks.push_back(disk);
  } else if (line == "stuck") {
    is_replication_stuck = true;
  } else if (kind == "hot") {
    hot_percent = number_up_to(100);
  } else if (kind == "errors") {
    error_percent = number_up_to(100);
  } else if (kind == "growth") {
    growth_percent_per_hour = number_up_to(kLargestNumber);
  } else if (kind == "clients") {
    clients = std::max(1.0, number_up_to(kLargestNumber));
  } else {
    throw refuse(fmt::format("expected {}", kTroublesHelp));
  }
}

void Troubles::inflict(Simulation& sim, double seconds) const {
  for (const daemon::DiskKey& key : spare_disks) {
    if (sim.swift.disks.contains(key)) continue;
    DiskSpec spec = sim.swift.topology().disks.front();
    spec.host = key.host;
    spec.name = key.device;
    sim.swift.add_disk(spec);
  }
  for (auto& [host, node] : sim.swift.nodes) node.down = std::ranges::count(down_nodes, host) > 0;
  for (auto& [key, disk] : sim.swift.disks) {
    disk.unmounted = std::ranges::count(dead_disks, key) > 0;
    disk.replication_stuck = is_replication_stuck;
    const double speed = std::ranges::count(ill_disks, key) > 0 ? kIllSpeed : 1;
    if (std::exchange(disk.speed, speed) != speed) ++sim.swift.changes;
    const double capacity_bytes = disk.spec.gigabytes * 1e9;
    disk.foreign_bytes += std::min(capacity_bytes * growth_percent_per_hour / 100 * seconds / 3600,
                                   std::max(0.0, capacity_bytes - sim.swift.used_bytes(disk)));
  }
  sim.traffic.clients.hot_share = hot_percent / 100;
  sim.traffic.clients.error_rate = error_percent / 100;
  if (clients) sim.traffic.clients.count = *clients;
}

}  // namespace bacos::simulation
