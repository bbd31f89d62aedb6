#include "planner/cluster/disk_settings.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <set>

#include "base/text.h"
#include "ring/check.h"

namespace bacos::planner {
namespace {

constexpr int kHighestPort = 65535;
constexpr std::array kSettingKeys = {
    "state", "weight", "port", "port_per_disk", "replication_address", "replication_port", "meta"};

}  // namespace

std::optional<int> ring_rank(std::string_view name) {
  if (name == "account") return 0;
  if (name == "container") return 1;
  if (name == "object") return 2;
  constexpr std::string_view kPrefix = "object-";
  constexpr int kHighestPolicy = 9999;
  if (!name.starts_with(kPrefix)) return std::nullopt;
  int policy = 0;
  std::from_chars(name.data() + kPrefix.size(), name.data() + name.size(), policy);
  const bool is_valid =
      policy > 0 && policy <= kHighestPolicy && name == fmt::format("{}{}", kPrefix, policy);
  return is_valid ? std::optional(2 + policy) : std::nullopt;
}

void DiskSettings::override_with(const DiskSettings& nearer) {
  const auto take = [](auto& own, const auto& other) {
    if (other) own = other;
  };
  if (state != SlotState::kFailed || nearer.state == SlotState::kAbsent) take(state, nearer.state);
  take(weight, nearer.weight);
  take(port, nearer.port);
  take(port_per_disk, nearer.port_per_disk);
  take(replication_address, nearer.replication_address);
  take(replication_port, nearer.replication_port);
  take(meta, nearer.meta);
}

void DiskSettingsReader::require_known_keys(const YamlNode& map, std::string_view what,
                                            std::vector<std::string> others) const {
  for (const YamlNode::Entry& entry : values_.entries(map, what)) {
    if (ring_rank(entry.key) && std::ranges::count(ring_names_, entry.key) == 0)
      values_.fail(entry.line, fmt::format("the ring {} is not listed under rings", entry.key));
  }
  others.insert(others.end(), kSettingKeys.begin(), kSettingKeys.end());
  others.insert(others.end(), ring_names_.begin(), ring_names_.end());
  values_.require_keys_among(map, what, others);
}

SlotState DiskSettingsReader::state(const YamlNode& node) const {
  const std::vector<std::string> words = {"active", "drain", "failed", "absent"};
  const auto word = std::ranges::find(words, to_lower(values_.text(node, "a state")));
  if (word == words.end()) {
    values_.fail(node.line, fmt::format("a state must be active, drain, failed or absent, but is "
                                        "\"{}\"",
                                        node.text));
  }
  return static_cast<SlotState>(word - words.begin());
}

DiskSettings DiskSettingsReader::settings(const YamlNode& map) const {
  DiskSettings read;
  for (const auto& [key, line, value] : map.entries) {
    if (key == "state") read.state = state(*value);
    if (key == "weight") read.weight = values_.number(*value, key, 0, 1e30);
    if (key == "port") read.port = values_.integer(*value, key, 1, kHighestPort);
    if (key == "port_per_disk") read.port_per_disk = values_.boolean(*value, key);
    if (key == "replication_address") read.replication_address = values_.host(*value, key);
    if (key == "replication_port")
      read.replication_port = values_.integer(*value, key, 1, kHighestPort);
    if (key == "meta")
      read.meta = value->kind == YamlNode::Kind::kNull ? "" : values_.text(*value, key);
    if (!ring::is_valid_weight(read.weight.value_or(0)))
      values_.fail(line, "a weight must be 0, or at least 1e-30");
  }
  return read;
}

DiskSettings DiskSettingsReader::state_or_settings(const YamlNode& node, std::string_view what,
                                                   std::vector<std::string> others) const {
  if (node.kind != YamlNode::Kind::kMap) return {.state = state(node)};
  others.insert(others.end(), kSettingKeys.begin(), kSettingKeys.end());
  values_.require_keys_among(node, what, others);
  return settings(node);
}

std::string DiskSettingsReader::disk_name(const YamlNode& node) const {
  const std::string& name = values_.text(node, "a disk's name");
  if (!node.quoted && name.find_first_of(" ;") != std::string::npos)
    values_.fail(node.line, fmt::format("a comma is missing in \"{}\"", name));
  const bool has_curly_quote = !node.quoted && name.starts_with("\xE2\x80");
  if (name.empty() || name == "." || name == ".." || name != trim(name) || has_curly_quote ||
      name != printable(name) || name.find('/') != std::string::npos) {
    values_.fail(node.line, fmt::format("\"{}\" is not a disk's name; give the name of its mount "
                                        "point alone, such as sda for /srv/node/sda",
                                        name));
  }
  return name;
}

DiskGroup DiskSettingsReader::group(const YamlNode& node, const std::string& ring_name) const {
  DiskGroup read{.settings = state_or_settings(node, ring_name, {"disks"})};
  const YamlNode* names = node.find("disks");
  if (names == nullptr) return read;
  read.names.emplace();
  for (const YamlNode::Pointer& name : values_.items(*names, "disks"))
    read.names->push_back(disk_name(*name));
  return read;
}

RingGroups DiskSettingsReader::groups_by_ring(const YamlNode& map) const {
  RingGroups rings;
  for (const auto& [key, line, value] : map.entries) {
    if (!ring_rank(key)) continue;
    std::vector<DiskGroup>& groups = rings[key];
    if (value->kind != YamlNode::Kind::kList) groups.push_back(group(*value, key));
    for (const YamlNode::Pointer& item : value->items) {
      if (item->find("disks") == nullptr)
        values_.fail(item->line, fmt::format("write {}: {{disks: [sda, sdb], weight: 100}}, or a "
                                             "list of such groups",
                                             key));
      groups.push_back(group(*item, key));
    }
    std::set<std::string> seen;
    for (const DiskGroup& each : groups) {
      for (const std::string& name : each.names.value_or(std::vector<std::string>())) {
        if (!seen.insert(name).second)
          values_.fail(line, fmt::format("{} lists the disk {} twice", key, name));
      }
    }
  }
  return rings;
}

DiskOverride DiskSettingsReader::disk_override(const YamlNode::Entry& entry) const {
  const std::string what = "the disk " + entry.key;
  DiskOverride read{entry.line, state_or_settings(*entry.value, what, ring_names_)};
  for (const auto& [key, line, value] : entry.value->entries) {
    if (ring_rank(key)) read.by_ring[key] = state_or_settings(*value, what, {});
  }
  return read;
}

}  // namespace bacos::planner
