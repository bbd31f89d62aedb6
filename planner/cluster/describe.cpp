#include "planner/cluster/describe.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <tuple>

#include "base/error.h"
#include "base/text.h"
#include "planner/cluster/layout_finder.h"
#include "planner/cluster/ring_changes.h"
#include "planner/cluster/yaml_writing.h"
#include "ring/naming.h"

namespace bacos::planner {
namespace {

constexpr std::size_t kLongestLine = 120;

// What one entry under `servers` says. A host has several if its disks lie in several zones, or if
// one name is used behind several ports.
struct FoundServer {
  std::string address;
  std::int64_t region = 0;
  std::int64_t zone = 0;
  Slots slots;
  std::map<Slot, std::string> replication_addresses;
  std::set<Slot> failed;
};

std::vector<FoundServer> servers_of(const std::vector<NamedBuilder>& rings) {
  using Place = std::tuple<std::int64_t, std::int64_t, std::size_t, std::string, int>;
  std::map<Place, FoundServer> by_place;
  for (int at = 0; at < std::ssize(rings); ++at) {
    const ring::Builder& builder = rings[at].builder;
    for (const auto& device : builder.devices) {
      if (!device) continue;
      const Slot slot{at, device->device};
      const std::string host = ring::canonical_host(device->ip);
      Place place{device->region, device->zone, host.size(), host, 0};
      while (by_place[place].slots.contains(slot)) ++std::get<int>(place);
      FoundServer& server = by_place[place];
      server.address = host;
      server.region = device->region;
      server.zone = device->zone;
      server.slots[slot] = {device->weight, device->port,
                            device->replication_port == device->port ? 0 : device->replication_port,
                            device->meta};
      server.replication_addresses[slot] = ring::canonical_host(device->replication_ip);
      if (std::ranges::count(builder.removed_devices, device->id) > 0) server.failed.insert(slot);
    }
  }
  std::vector<FoundServer> servers;
  servers.reserve(by_place.size());
  for (auto& [place, server] : by_place) servers.push_back(std::move(server));
  return servers;
}

struct FoundGroup {
  std::vector<std::string> names;
  SlotValues first;
  bool port_per_disk = false;
};

std::vector<FoundGroup> groups_of(const Slots& layout, int ring) {
  std::vector<std::pair<std::string, SlotValues>> disks;
  for (const auto& [slot, values] : layout) {
    if (slot.ring == ring) disks.emplace_back(slot.name, values);
  }
  std::ranges::stable_sort(disks, {}, [](const auto& disk) { return disk.second.port; });
  std::vector<FoundGroup> groups;
  for (const auto& disk : disks) {
    const auto takes_it = [&](const FoundGroup& group, bool port_per_disk) {
      SlotValues next = group.first;
      if (port_per_disk) next.port += static_cast<int>(group.names.size());
      return next == disk.second &&
             (group.names.size() == 1 || group.port_per_disk == port_per_disk);
    };
    const auto group = std::ranges::find_if(
        groups, [&](const auto& each) { return takes_it(each, false) || takes_it(each, true); });
    if (group == groups.end()) {
      groups.push_back({{yaml_text(disk.first)}, disk.second});
    } else {
      group->port_per_disk = group->first.port != disk.second.port;
      group->names.push_back(yaml_text(disk.first));
    }
  }
  return groups;
}

// "12x8000": the disks in its last ring, and their usual weight.
std::string name_of_layout(const Slots& layout) {
  std::vector<double> weights;
  for (const auto& [slot, values] : layout) {
    if (slot.ring == layout.rbegin()->first.ring) weights.push_back(values.weight);
  }
  return fmt::format("{}x{:g}", weights.size(), most_common(weights));
}

// The settings that turn `base` into `own`.
YamlMap overrides_between(const SlotValues& base, const SlotValues& own) {
  YamlMap map;
  if (own.weight != base.weight) map.add_number("weight", own.weight);
  if (own.port != base.port) map.add_number("port", own.port);
  if (own.replication_port != base.replication_port)
    map.add_number("replication_port", own.replication_port != 0 ? own.replication_port : own.port);
  if (own.meta != base.meta) map.add("meta", yaml_text(own.meta));
  return map;
}

class FileWriter {
 public:
  explicit FileWriter(const std::vector<NamedBuilder>& rings);

  Description write() const;

 private:
  std::string ring_line(int ring) const;
  std::string layout_block(const Slots& layout) const;
  std::string server_entry(const FoundServer& server, std::size_t layout) const;
  // Changes `base` to what the returned settings make of it.
  YamlMap override_ring(const FoundServer& server, int ring, Slots& base) const;
  YamlMap override_disks(const FoundServer& server, const Slots& base,
                         const std::string& replication_address) const;

  const std::vector<NamedBuilder>& rings_;
  std::vector<FoundServer> servers_;
  std::vector<int> ports_;  // by ring; 0 for one with no disk
  FoundLayouts found_;
  std::vector<std::string> layout_names_;
};

FileWriter::FileWriter(const std::vector<NamedBuilder>& rings)
    : rings_(rings), servers_(servers_of(rings)) {
  for (const NamedBuilder& each : rings) {
    std::vector<int> ports;
    for (const auto& device : each.builder.devices) {
      if (device) ports.push_back(device->port);
    }
    std::ranges::sort(ports);
    ports_.push_back(ports.empty() ? 0 : most_common(ports));
  }
  std::vector<Slots> slots;
  slots.reserve(servers_.size());
  for (const FoundServer& server : servers_) slots.push_back(server.slots);
  found_ = find_layouts(slots);
  std::map<std::string, int> uses;
  for (const Slots& layout : found_.layouts) {
    const std::string name = name_of_layout(layout);
    const int use = ++uses[name];
    layout_names_.push_back(use > 1 ? fmt::format("{}-{}", name, use) : name);
  }
}

Description FileWriter::write() const {
  Description made{.text = "version: 1\n\nrings:\n",
                   .servers = servers_.size(),
                   .layouts = found_.layouts.size()};
  for (int ring = 0; ring < std::ssize(rings_); ++ring)
    made.text += fmt::format("  {}: {}\n", rings_[ring].name, ring_line(ring));
  made.text += "\nlayouts:\n";
  for (std::size_t at = 0; at < found_.layouts.size(); ++at)
    made.text += fmt::format("  {}:{}\n", layout_names_[at], layout_block(found_.layouts[at]));
  made.text += "\nservers:\n";
  std::set<std::pair<std::string, std::string>> disks;
  for (std::size_t at = 0; at < servers_.size(); ++at) {
    made.text += fmt::format("  - {}\n", server_entry(servers_[at], found_.layout_of[at]));
    for (const auto& [slot, values] : servers_[at].slots)
      disks.emplace(servers_[at].address, slot.name);
  }
  made.disks = disks.size();
  return made;
}

std::string FileWriter::ring_line(int ring) const {
  const ring::Builder& builder = rings_[ring].builder;
  YamlMap map;
  map.add_number("part_power", builder.part_power);
  map.add_number("replicas", builder.replicas);
  map.add_number("min_part_hours", builder.min_part_hours);
  if (builder.overload != 0) map.add_number("overload", builder.overload);
  if (ports_[ring] != 0) map.add_number("port", ports_[ring]);
  map.add("imported", fingerprint(builder));
  return map.line();
}

std::string FileWriter::layout_block(const Slots& layout) const {
  YamlMap by_ring;
  for (int ring = 0; ring < std::ssize(rings_); ++ring) {
    const std::vector<FoundGroup> groups = groups_of(layout, ring);
    std::string text;
    for (const FoundGroup& group : groups) {
      YamlMap map;
      map.add("disks", "[" + join(group.names, ", ") + "]");
      map.add_number("weight", group.first.weight);
      if (group.first.port != ports_[ring] || group.port_per_disk)
        map.add_number("port", group.first.port);
      if (group.port_per_disk) map.add("port_per_disk", "true");
      if (group.first.replication_port != 0)
        map.add_number("replication_port", group.first.replication_port);
      if (!group.first.meta.empty()) map.add("meta", yaml_text(group.first.meta));
      text += (groups.size() > 1 ? "\n      - " : "") + map.line();
    }
    if (!groups.empty()) by_ring.add(rings_[ring].name, text);
  }
  return by_ring.block("    ");
}

std::string FileWriter::server_entry(const FoundServer& server, std::size_t layout) const {
  YamlMap map;
  map.add("address", yaml_text(server.address));
  map.add("region", std::to_string(server.region));
  map.add("zone", std::to_string(server.zone));
  map.add("layout", layout_names_[layout]);
  std::vector<std::string> addresses;
  addresses.reserve(server.replication_addresses.size());
  for (const auto& [slot, address] : server.replication_addresses) addresses.push_back(address);
  const std::string replication_address = most_common(addresses);
  if (replication_address != server.address)
    map.add("replication_address", yaml_text(replication_address));
  Slots base = found_.layouts[layout];
  for (int ring = 0; ring < std::ssize(rings_); ++ring) {
    if (const YamlMap own = override_ring(server, ring, base); !own.empty())
      map.add(rings_[ring].name, own.line());
  }
  const YamlMap disks = override_disks(server, base, replication_address);
  YamlMap short_form = map;
  if (!disks.empty()) short_form.add("disks", disks.line());
  if (disks.empty() || short_form.line().size() <= kLongestLine) return short_form.line();
  map.add("disks", disks.block("      "));
  return std::string(trim(map.block("    ")));
}

YamlMap FileWriter::override_ring(const FoundServer& server, int ring, Slots& base) const {
  YamlMap map;
  const auto lift = [&]<typename Value>(Value SlotValues::*member) -> std::optional<Value> {
    std::vector<Value> values;
    std::ptrdiff_t as_in_layout = 0;
    for (const auto& [slot, own] : server.slots) {
      if (slot.ring != ring) continue;
      values.push_back(own.*member);
      as_in_layout += own.*member == base.at(slot).*member ? 1 : 0;
    }
    if (values.empty()) return std::nullopt;
    const Value usual = most_common(values);
    if (std::ranges::count(values, usual) <= as_in_layout + (values.size() > 1 ? 1 : 0))
      return std::nullopt;
    for (auto& [slot, inherited] : base) {
      if (slot.ring == ring) inherited.*member = usual;
    }
    return usual;
  };
  const bool has_port_per_disk =
      std::ranges::any_of(groups_of(base, ring), &FoundGroup::port_per_disk);
  if (const auto weight = lift(&SlotValues::weight)) map.add_number("weight", *weight);
  if (const auto port = lift(&SlotValues::port)) {
    map.add_number("port", *port);
    if (has_port_per_disk) map.add("port_per_disk", "false");
  }
  if (const auto meta = lift(&SlotValues::meta)) map.add("meta", yaml_text(*meta));
  return map;
}

YamlMap FileWriter::override_disks(const FoundServer& server, const Slots& base,
                                   const std::string& replication_address) const {
  std::map<Slot, std::map<int, YamlMap>> by_name;
  for (const auto& [slot, inherited] : base) {
    YamlMap& map = by_name[{0, slot.name}][slot.ring];
    const auto own = server.slots.find(slot);
    if (own == server.slots.end()) {
      map.add("state", "absent");
      continue;
    }
    map = overrides_between(inherited, own->second);
    if (server.replication_addresses.at(slot) != replication_address)
      map.add("replication_address", yaml_text(server.replication_addresses.at(slot)));
    if (server.failed.contains(slot)) map.add("state", "failed");
  }
  const auto text_of = [](const YamlMap& map) {
    return map.line() == "{state: absent}" ? "absent" : map.line();
  };
  YamlMap disks;
  for (const auto& [disk, by_ring] : by_name) {
    const YamlMap& first = by_ring.begin()->second;
    if (std::ranges::all_of(by_ring, [&](const auto& each) { return each.second == first; })) {
      if (!first.empty()) disks.add(yaml_text(disk.name), text_of(first));
      continue;
    }
    YamlMap rings;
    for (const auto& [ring, map] : by_ring) {
      if (!map.empty()) rings.add(rings_[ring].name, text_of(map));
    }
    disks.add(yaml_text(disk.name), rings.line());
  }
  return disks;
}

void check_description(const std::vector<NamedBuilder>& rings, Description& made) {
  ClusterFile read;
  try {
    read = parse_cluster_file(made.text, "line");
  } catch (const InputError& error) {
    const std::string_view cause = error.what();
    throw Refusal(fmt::format("a cluster file cannot describe these builders: {}",
                              cause.substr(cause.find(' ') + 1)));
  }
  for (const auto& [name, builder] : rings) {
    const DescribedRing& described = *read.find_ring(name);
    const auto ids = match_disks(described, builder.devices);
    for (std::size_t at = 0; at < ids.size(); ++at) {
      const ring::Device& wanted = described.disks[at].device;
      const ring::Device* device = builder.find_device(ids[at].value_or(ring::kNoDevice));
      if (device == nullptr || device->weight != wanted.weight ||
          !details_between(*device, wanted).empty()) {
        throw Refusal(
            fmt::format("a cluster file cannot describe {} of {}", disk_label(wanted), name));
      }
    }
    const RingChanges changes = compare_ring(described, builder, {});
    for (const std::string& note : changes.notes)
      made.warnings.push_back(fmt::format("{}: {}", name, note));
    if (!changes.empty()) {
      made.warnings.push_back(
          name + ": the builder has edits that await a rebalance, which the next step will make");
    }
  }
}

}  // namespace

Description describe_cluster(const std::vector<NamedBuilder>& rings) {
  Description made = FileWriter(rings).write();
  check_description(rings, made);
  return made;
}

}  // namespace bacos::planner
