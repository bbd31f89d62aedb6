#include "api/documents/device_documents.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "api/documents/disk_listing.h"
#include "base/json.h"
#include "ring/naming.h"

namespace bacos::api {
namespace {

constexpr std::size_t kMostMovingDisks = 24;

Json reads_seen_document(const daemon::ReadsSeen& seen) {
  const auto in_ms = [](std::optional<double> seconds) {
    return seconds ? Json(1000 * *seconds) : Json();
  };
  Json document;
  document["requests_per_second"] = seen.requests_per_second;
  document["errors_per_second"] = seen.errors_per_second;
  document["first_byte_ms"] = in_ms(seen.first_byte_s);
  document["p99_ms"] = in_ms(seen.first_byte_p99_s);
  document["service_ms"] = in_ms(seen.service_s);
  document["slow"] = seen.slow.has_value();
  return document;
}

// Assigned key by key, which is several times faster than a braced list.
Json device_document(const ListedDisk& listed) {
  const daemon::DiskView& disk = *listed.view;
  Json device;
  device["host"] = disk.key.host;
  device["device"] = disk.key.device;
  device["region"] = disk.region;
  device["zone"] = disk.zone;
  device["meta"] = disk.meta;
  device["class"] = disk.class_name.empty() ? Json() : Json(disk.class_name);
  device["iops"] = disk.measurement ? Json(disk.measurement->iops()) : Json();
  device["used_iops"] = disk.used_iops;
  device["utilisation"] = disk.utilisation;
  device["latency_seconds"] = latency_seconds_of(disk);
  device["reads_seen"] = disk.reads_seen ? reads_seen_document(*disk.reads_seen) : Json();
  device["capacity_bytes"] = disk.capacity_bytes;
  device["used_bytes"] = disk.used_bytes;
  device["fill"] = fill_of(disk);
  device["mounted"] = disk.mounted;
  device["slow"] = disk.slow;
  device["state"] = word_for(disk.state);
  device["conditions"] = listed.conditions;
  device["lease_expires_at"] = disk.lease_expires_s;
  Json& rings = device["rings"] = Json::array();
  for (const daemon::RingMembership& member : disk.rings) {
    Json& entry = rings.emplace_back();
    entry["policy"] = member.ring.policy_index();
    entry["ring"] = member.ring.name();
    entry["id"] = member.id;
    entry["name"] = ring::device_name(device_in_ring(disk, member));
    entry["port"] = member.port;
    entry["weight"] = member.weight;
    entry["read_weight"] = member.read_weight;
    entry["replicas"] = member.replicas;
    entry["target_replicas"] = member.target_replicas;
    entry["pinned"] = member.pinned;
  }
  return device;
}

// The map is fetched often, and all digits would triple its size.
Json rounded_to(double unit_count, std::optional<double> value) {
  return value ? Json(std::round(*value * unit_count) / unit_count) : Json();
}

struct ReplicaChange {
  std::string disk;
  std::size_t before = 0;
  std::size_t after = 0;

  std::size_t size() const { return std::max(before, after) - std::min(before, after); }
};

// The disks that are emptied or new come first, since the move is usually about them.
Json largest_changes(std::vector<ReplicaChange> changes) {
  std::ranges::stable_sort(changes, std::greater<>(), [](const ReplicaChange& change) {
    return std::pair(change.before == 0 || change.after == 0, change.size());
  });
  Json disks = Json::array();
  for (const ReplicaChange& change : changes) {
    if (disks.size() == kMostMovingDisks) break;
    disks.push_back({{"disk", change.disk}, {"before", change.before}, {"after", change.after}});
  }
  return {{"count", changes.size()}, {"disks", std::move(disks)}};
}

// `origin` is null for the ring as it is now.
Json move_document(const daemon::Snapshot& snapshot, const daemon::RingId& ring_id,
                   const daemon::StoredBuilder* origin, const daemon::StoredBuilder& target) {
  const auto replicas_in = [](const daemon::StoredBuilder& builder, ring::DeviceId id) {
    return id < builder.replicas.size() ? builder.replicas[id] : 0;
  };
  std::vector<ReplicaChange> giving;
  std::vector<ReplicaChange> taking;
  for (const daemon::DiskView& disk : snapshot.disks) {
    for (const daemon::RingMembership& member : disk.rings) {
      if (member.ring != ring_id) continue;
      const std::size_t before =
          origin != nullptr ? replicas_in(*origin, member.id) : member.replicas;
      const std::size_t after = replicas_in(target, member.id);
      if (before != after)
        (after < before ? giving : taking).push_back({disk.key.text(), before, after});
    }
  }
  return {{"ring", ring_id.name()},
          {"proposal", nullptr},
          {"rollout", nullptr},
          {"from", largest_changes(std::move(giving))},
          {"to", largest_changes(std::move(taking))}};
}

}  // namespace

std::string devices_text(const daemon::Snapshot& snapshot, const DeviceQuery& query) {
  DiskList disks = search_disks(list_disks(snapshot), query.search);
  sort_disks(disks, query.sort);
  const std::size_t first = std::min(query.offset, disks.size());
  const std::size_t end = first + std::min(query.count, disks.size() - first);
  std::string text = R"({"devices":[)";
  for (std::size_t index = first; index < end; ++index) {
    if (index > first) text += ',';
    text += dump_json(device_document(disks[index]));
  }
  text += fmt::format("],\"total\":{}}}\n", disks.size());
  return text;
}

Json map_document(const daemon::Snapshot& snapshot) {
  Json servers = Json::array();
  std::map<std::string, std::size_t> counts;
  const std::string* host = nullptr;
  for (const ListedDisk& listed : list_disks(snapshot)) {
    const daemon::DiskView& disk = *listed.view;
    if (host == nullptr || *host != disk.key.host) {
      host = &disk.key.host;
      servers.push_back({{"host", *host}, {"region", disk.region}, {"zone", disk.zone}});
    }
    std::vector<std::string> marks = listed.conditions;
    if (disk.state != daemon::DiskState::kActive) marks.push_back(word_for(disk.state));
    for (const std::string& mark : marks) ++counts[mark];
    Json& server = servers.back();
    server["devices"].push_back(disk.key.device);
    server["utilisations"].push_back(rounded_to(100, disk.utilisation));
    server["fills"].push_back(rounded_to(100, fill_of(disk)));
    server["latencies_seconds"].push_back(rounded_to(10'000, latency_seconds_of(disk)));
    server["marks"].push_back(marks);
  }
  Json marks = Json::array();
  for (const auto& [name, count] : counts) marks.push_back({{"name", name}, {"disks", count}});
  return {{"servers", std::move(servers)}, {"marks", std::move(marks)}};
}

Json moves_document(const daemon::Snapshot& snapshot) {
  Json moves = Json::array();
  for (const daemon::PolicyView& policy : snapshot.rings()) {
    if (policy.proposal && !policy.proposal->proposal.target.empty()) {
      const daemon::Proposal& proposal = policy.proposal->proposal;
      moves.push_back(move_document(snapshot, policy.ring, nullptr, *proposal.target));
      moves.back()["proposal"] = proposal.id;
    }
    if (policy.rollouts.empty()) continue;
    const daemon::Rollout& rollout = policy.rollouts.back();
    if (rollout.origin.empty() || rollout.target.empty()) continue;
    moves.push_back(move_document(snapshot, policy.ring, &*rollout.origin, *rollout.target));
    moves.back()["rollout"] = rollout.id;
  }
  return {{"moves", std::move(moves)}};
}

}  // namespace bacos::api
