#include "planner/cluster/disk_matching.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/digest.h"
#include "base/text.h"
#include "ring/naming.h"

namespace bacos::planner {

std::string disk_label(const ring::Device& device) {
  return ring::host_and_port(ring::canonical_host(device.ip), device.port) + "/" + device.device;
}

std::vector<std::optional<ring::DeviceId>> match_disks(const DescribedRing& described,
                                                       const ring::Devices& devices) {
  std::multimap<std::string, const ring::Device*> unmatched;
  for (const auto& device : devices) {
    if (device) unmatched.emplace(disk_label(*device), &*device);
  }
  const auto mount_of = [](const ring::Device& device) {
    return ring::canonical_host(device.ip) + "/" + device.device;
  };
  std::vector<std::optional<ring::DeviceId>> ids(described.disks.size());
  std::map<std::string, std::vector<std::size_t>> open_by_mount;
  for (std::size_t at = 0; at < ids.size(); ++at) {
    const ring::Device& device = described.disks[at].device;
    if (const auto found = unmatched.extract(disk_label(device))) {
      ids[at] = found.mapped()->id;
    } else {
      open_by_mount[mount_of(device)].push_back(at);
    }
  }
  std::map<std::string, std::vector<ring::DeviceId>> left_by_mount;
  for (const auto& [label, device] : unmatched)
    left_by_mount[mount_of(*device)].push_back(device->id);
  for (const auto& [mount, left] : left_by_mount) {
    const std::vector<std::size_t>& open = open_by_mount[mount];
    if (left.size() == 1 && open.size() == 1) ids[open.front()] = left.front();
  }
  return ids;
}

std::string details_between(const ring::Device& now, const ring::Device& wanted) {
  std::vector<std::string> details;
  const auto compare = [&](const char* key, const auto& from, const auto& to) {
    if (from != to) details.push_back(fmt::format("{} {} -> {}", key, from, to));
  };
  compare("region", now.region, wanted.region);
  compare("zone", now.zone, wanted.zone);
  compare("port", now.port, wanted.port);
  compare("replication_address", ring::canonical_host(now.replication_ip),
          ring::canonical_host(wanted.replication_ip));
  compare("replication_port", now.replication_port, wanted.replication_port);
  compare("meta", '"' + now.meta + '"', '"' + wanted.meta + '"');
  return join(details, ", ");
}

bool is_same_weight(double first, double second) {
  return std::abs(first - second) <= 1e-12 * std::max(first, second);
}

std::string fingerprint(const ring::Builder& builder) {
  std::string text =
      fmt::format("{} {} {} {} {}\n", builder.part_power, builder.replicas, builder.min_part_hours,
                  builder.overload, builder.removed_devices.size());
  for (const auto& device : builder.devices) {
    if (!device) continue;
    text +=
        fmt::format("{} {} {} {} {} {} {}\n", disk_label(*device), device->region, device->zone,
                    device->replication_ip, device->replication_port, device->weight, device->meta);
  }
  // The letter keeps every YAML reader from taking it for a number.
  return "h" + sha256_hex(text).substr(0, 10);
}

}  // namespace bacos::planner
