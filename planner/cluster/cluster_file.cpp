#include "planner/cluster/cluster_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <limits>
#include <set>

#include "base/error.h"
#include "base/text.h"
#include "planner/cluster/disk_settings.h"
#include "ring/check.h"
#include "ring/naming.h"

namespace bacos::planner {
namespace {

constexpr std::size_t kMaxDescribedTextBytes = std::size_t{64} << 20;
// Whole numbers are read as doubles, which are exact up to here.
constexpr std::int64_t kHighestZone = std::int64_t{1} << 53;

// Those of Swift's sample configuration.
int default_port(const std::string& ring_name) {
  if (ring_name == "account") return 6202;
  return ring_name == "container" ? 6201 : 6200;
}

void read_ring_options(const YamlValues& values, const YamlNode& map, DescribedRing& ring) {
  const bool holds_objects = ring.name.starts_with("object");
  ring.balance_by_speed = holds_objects;
  for (const auto& [key, line, value] : map.entries) {
    if (key == "overload") ring.overload = values.number(*value, key, 0, 1e6);
    if (key == "balance_by_speed") ring.balance_by_speed = values.boolean(*value, key);
    if (key == "step_percent") ring.step_share = values.number(*value, key, 0.001, 100) / 100;
    if (key == "max_fill_percent") ring.max_fill = values.number(*value, key, 1, 100) / 100;
    if (key == "allow_fewer_domains") ring.allow_fewer_domains = values.boolean(*value, key);
    if (key == "allow_data_loss") ring.allow_data_loss = values.boolean(*value, key);
    if (key == "imported") ring.imported = values.text(*value, key);
    if (ring.balance_by_speed && !holds_objects)
      values.fail(line, "only object rings can be balanced by speed");
  }
}

DescribedRing read_ring(const YamlValues& values, const YamlNode::Entry& entry) {
  if (!ring_rank(entry.key)) {
    values.fail(entry.line, fmt::format("a ring is named account, container, object or object-N "
                                        "for policy N, but not \"{}\"",
                                        entry.key));
  }
  const YamlNode& map = *entry.value;
  const std::string what = "the ring " + entry.key;
  values.require_keys_among(
      map, what,
      {"part_power", "replicas", "min_part_hours", "overload", "port", "port_per_disk",
       "replication_port", "balance_by_speed", "step_percent", "max_fill_percent",
       "allow_fewer_domains", "allow_data_loss", "imported"});
  const auto whole = [&](const char* key, int most) {
    return static_cast<int>(values.integer(values.required(map, what, key), key, 0, most));
  };
  DescribedRing ring{.name = entry.key,
                     .source = values.source(),
                     .line = entry.line,
                     .part_power = whole("part_power", ring::kMaxPartPower),
                     .replicas = values.number(values.required(map, what, "replicas"), "replicas",
                                               1, ring::kMaxRows),
                     .min_part_hours = whole("min_part_hours", std::numeric_limits<int>::max())};
  if (const auto fault = ring::size_fault(ring.part_power, ring.replicas))
    values.fail(entry.line, *fault);
  read_ring_options(values, map, ring);
  return ring;
}

struct ServerEntry {
  int line = 0;
  ring::Device place;  // its address, region and zone
  DiskSettings settings;
  const RingGroups* layout = nullptr;
  RingGroups own;
  std::map<std::string, DiskOverride> disks;
};

class ClusterReader {
 public:
  ClusterReader(const YamlValues& values, const YamlNode& root, std::vector<DescribedRing> rings);

  ClusterFile take() { return {std::move(rings_)}; }

 private:
  struct ListedDisk {
    const std::string& name;
    const DiskGroup& group;
    int place_in_group = 0;
    int place_in_ring = 0;
  };

  void read_layout(const YamlNode::Entry& entry);
  ServerEntry read_server(const YamlNode& map) const;
  void add_server(const ServerEntry& server);
  // Returns the names of the server's slots in the ring.
  std::vector<std::string> add_disks(const ServerEntry& server, DescribedRing& ring);
  void add_disk(const ServerEntry& server, DescribedRing& ring, const ListedDisk& slot,
                const DiskSettings& of_server);
  void admit(const DescribedRing& ring, const DescribedDisk& disk);

  const YamlValues& values_;
  std::vector<DescribedRing> rings_;
  DiskSettingsReader reader_;
  std::map<std::string, DiskSettings> ring_settings_;
  std::map<std::string, RingGroups> layouts_;
  std::map<std::string, int> disk_lines_;  // by ring and disk
  std::size_t slots_ = 0;
  std::size_t text_bytes_ = 0;
};

template <typename Range, typename Name>
std::vector<std::string> names_in(const Range& range, Name name_of) {
  std::vector<std::string> names;
  names.reserve(range.size());
  for (const auto& each : range) names.push_back(std::invoke(name_of, each));
  return names;
}

ClusterReader::ClusterReader(const YamlValues& values, const YamlNode& root,
                             std::vector<DescribedRing> rings)
    : values_(values),
      rings_(std::move(rings)),
      reader_(values, names_in(rings_, &DescribedRing::name)) {
  for (const YamlNode::Entry& entry : values.required(root, "the file", "rings").entries)
    ring_settings_[entry.key] = reader_.settings(*entry.value);
  if (const YamlNode* layouts = root.find("layouts")) {
    for (const YamlNode::Entry& entry : values.entries(*layouts, "layouts")) read_layout(entry);
  }
  for (const auto& map : values.items(values.required(root, "the file", "servers"), "servers"))
    add_server(read_server(*map));
}

void ClusterReader::read_layout(const YamlNode::Entry& entry) {
  const std::string what = "the layout " + entry.key;
  reader_.require_known_keys(*entry.value, what, {});
  for (const auto& [key, line, value] : entry.value->entries) {
    if (!ring_rank(key))
      values_.fail(line, fmt::format("in a layout, {} belongs under a ring's name", key));
    if (value->kind != YamlNode::Kind::kList && value->find("disks") == nullptr)
      values_.fail(line, fmt::format("{} in {} needs the key \"disks\"", key, what));
  }
  layouts_[entry.key] = reader_.groups_by_ring(*entry.value);
}

ServerEntry ClusterReader::read_server(const YamlNode& map) const {
  reader_.require_known_keys(map, "a server", {"address", "region", "zone", "layout", "disks"});
  ServerEntry server{
      .line = map.line, .settings = reader_.settings(map), .own = reader_.groups_by_ring(map)};
  server.place.ip = values_.host(values_.required(map, "a server", "address"), "address");
  server.place.zone =
      values_.integer(values_.required(map, "a server", "zone"), "zone", 0, kHighestZone);
  if (const YamlNode* region = map.find("region"))
    server.place.region = values_.integer(*region, "region", 0, kHighestZone);
  if (const YamlNode* name = map.find("layout")) {
    const auto layout = layouts_.find(values_.text(*name, "layout"));
    if (layout == layouts_.end()) {
      values_.fail_unknown(name->line, "there is no layout", name->text,
                           names_in(layouts_, [](const auto& each) { return each.first; }));
    }
    server.layout = &layout->second;
  }
  if (const YamlNode* disks = map.find("disks")) {
    for (const auto& entry : values_.entries(*disks, "a server's disks, such as {sdd: failed},"))
      server.disks[entry.key] = reader_.disk_override(entry);
  }
  return server;
}

void ClusterReader::add_server(const ServerEntry& server) {
  std::set<std::string> names;
  std::set<std::string> kinds;
  std::set<std::pair<std::string, std::string>> slots;
  for (DescribedRing& ring : rings_) {
    for (const std::string& name : add_disks(server, ring)) {
      names.insert(name);
      kinds.insert(ring.name.substr(0, ring.name.find('-')));
      slots.emplace(ring.name, name);
    }
  }
  if (names.empty()) values_.fail(server.line, server.place.ip + " has no disks: give it a layout");
  if (kinds.size() > 1 && (server.settings.port || server.settings.replication_port)) {
    values_.fail(server.line,
                 "account, container and object servers cannot share a port; put it "
                 "under a ring's name, as in object: {port: 6000}");
  }
  for (const auto& [name, disk] : server.disks) {
    if (!names.contains(name)) {
      values_.fail_unknown(disk.line, server.place.ip + " has no disk", name,
                           {names.begin(), names.end()});
    }
    for (const auto& [ring_name, settings] : disk.by_ring) {
      if (!slots.contains({ring_name, name}))
        values_.fail(disk.line, fmt::format("{} is not in the ring {}", name, ring_name));
    }
  }
}

std::vector<std::string> ClusterReader::add_disks(const ServerEntry& server, DescribedRing& ring) {
  const auto groups_in = [&](const RingGroups* all) {
    return all != nullptr && all->contains(ring.name) ? &all->at(ring.name) : nullptr;
  };
  const std::vector<DiskGroup>* groups = groups_in(server.layout);
  DiskSettings of_server = server.settings;
  std::vector<DiskGroup> own;
  if (const std::vector<DiskGroup>* given = groups_in(&server.own)) {
    if (given->size() == 1 && !given->front().names) {
      if (groups == nullptr) {
        values_.fail(server.line, fmt::format("{} needs the key \"disks\", since the server's "
                                              "layout has none for this ring",
                                              ring.name));
      }
      of_server.override_with(given->front().settings);
    } else {
      // The server's own list replaces the layout's, and is nearer than the server's settings.
      for (const DiskGroup& group : *given) {
        DiskSettings all =
            groups && groups->size() == 1 ? groups->front().settings : DiskSettings();
        all.override_with(of_server);
        all.override_with(group.settings);
        own.push_back({group.names, all});
      }
      groups = &own;
      of_server = {};
    }
  }
  std::vector<std::string> names;
  if (groups == nullptr) return names;
  for (const DiskGroup& group : *groups) {
    int place_in_group = 0;
    for (const std::string& name : *group.names) {
      add_disk(server, ring, {name, group, place_in_group++, static_cast<int>(names.size())},
               of_server);
      names.push_back(name);
    }
  }
  return names;
}

void ClusterReader::add_disk(const ServerEntry& server, DescribedRing& ring, const ListedDisk& slot,
                             const DiskSettings& of_server) {
  if (++slots_ > kMaxDescribedDisks) {
    values_.fail(server.line,
                 fmt::format("the rings together have more than {} disks", kMaxDescribedDisks));
  }
  DiskSettings all = ring_settings_.at(ring.name);
  all.override_with(slot.group.settings);
  all.override_with(of_server);
  all.port = all.port.value_or(default_port(ring.name));
  if (all.port_per_disk == true) {
    const bool counts_from_group = slot.group.settings.port && !of_server.port;
    *all.port += counts_from_group ? slot.place_in_group : slot.place_in_ring;
  }
  if (const auto own = server.disks.find(slot.name); own != server.disks.end()) {
    all.override_with(own->second.settings);
    if (own->second.by_ring.contains(ring.name))
      all.override_with(own->second.by_ring.at(ring.name));
  }
  if (all.state == SlotState::kAbsent) return;
  if (!all.weight) {
    values_.fail(server.line,
                 fmt::format("{}/{} has no weight in the ring {}; give one in its layout",
                             server.place.ip, slot.name, ring.name));
  }
  DescribedDisk disk{.device = server.place, .line = server.line};
  if (all.state == SlotState::kDrain) disk.state = DiskState::kDrain;
  if (all.state == SlotState::kFailed) disk.state = DiskState::kFailed;
  disk.device.port = *all.port;
  disk.device.replication_ip = all.replication_address.value_or(server.place.ip);
  disk.device.replication_port = all.replication_port.value_or(*all.port);
  disk.device.device = slot.name;
  disk.device.weight = *all.weight;
  disk.device.meta = all.meta.value_or("");
  admit(ring, disk);
  ring.disks.push_back(std::move(disk));
}

void ClusterReader::admit(const DescribedRing& ring, const DescribedDisk& disk) {
  const ring::Device& device = disk.device;
  const std::string label = ring::host_and_port(device.ip, device.port) + "/" + device.device;
  if (device.port > std::numeric_limits<std::uint16_t>::max())
    values_.fail(disk.line, fmt::format("the port of {} is above 65535", label));
  if (const auto [first, is_new] = disk_lines_.emplace(ring.name + " " + label, disk.line);
      !is_new) {
    values_.fail(disk.line, fmt::format("{} is in the ring {} twice; see also line {}", label,
                                        ring.name, first->second));
  }
  if (ring.disks.size() >= ring::kNoDevice)
    values_.fail(disk.line, fmt::format("a ring holds at most {} disks", ring::kNoDevice));
  text_bytes_ += label.size() + device.replication_ip.size() + device.meta.size();
  if (text_bytes_ > kMaxDescribedTextBytes)
    values_.fail(disk.line, "the names and meta of all disks together are longer than 64 MiB");
}

void require_cluster_file(const YamlValues& values, const YamlNode& root) {
  if (root.kind == YamlNode::Kind::kNull) values.fail(1, "the file is empty");
  // A newer file may have any keys, so its version is the thing to name.
  const YamlNode* version = root.find("version");
  if (version != nullptr && values.integer(*version, "version", 0, 1'000'000) != 1) {
    values.fail(version->line, fmt::format("the file has version {}, but this bacos reads only "
                                           "version 1",
                                           version->text));
  }
  const std::vector<std::string> keys = {"version", "rings", "layouts", "servers"};
  for (const YamlNode::Entry& entry : values.entries(root, "the file")) {
    if (std::ranges::count(keys, entry.key) == 0 && !entry.key.starts_with("x-"))
      values.fail_unknown(entry.line, "the file has the unknown key", entry.key, keys);
  }
  values.required(root, "the file", "version");
}

}  // namespace

std::string DescribedRing::place(int at_line) const {
  return at_line > 0 ? fmt::format("{}:{}", source, at_line) : source;
}

const DescribedRing* ClusterFile::find_ring(std::string_view name) const {
  const auto found = std::ranges::find(rings, name, &DescribedRing::name);
  return found == rings.end() ? nullptr : &*found;
}

ClusterFile parse_cluster_file(std::string_view bytes, const std::string& source) {
  if (bytes.size() > kMaxClusterFileBytes) {
    throw InputError(
        fmt::format("{}: the file is larger than {} MiB", source, kMaxClusterFileBytes >> 20));
  }
  const YamlNode::Pointer root = parse_yaml(decode_text(bytes, source), source);
  const YamlValues values(source);
  require_cluster_file(values, *root);
  const YamlNode& listed = values.required(*root, "the file", "rings");
  if (values.entries(listed, "rings").empty() || listed.entries.size() > kMaxDescribedRings)
    values.fail(listed.line, fmt::format("the file needs 1 to {} rings", kMaxDescribedRings));
  std::vector<DescribedRing> rings;
  rings.reserve(listed.entries.size());
  for (const YamlNode::Entry& entry : listed.entries) rings.push_back(read_ring(values, entry));
  std::ranges::sort(rings, {}, [](const DescribedRing& ring) { return ring_rank(ring.name); });
  return ClusterReader(values, *root, std::move(rings)).take();
}

}  // namespace bacos::planner
