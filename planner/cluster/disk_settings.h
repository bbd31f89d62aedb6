// The parts of a cluster file that say something about disks, before they are combined.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "planner/cluster/yaml_values.h"

namespace bacos::planner {

// A slot that is absent holds no disk, as if the layout did not list it.
enum class SlotState : std::uint8_t { kActive, kDrain, kFailed, kAbsent };

struct DiskSettings {
  std::optional<SlotState> state;
  std::optional<double> weight;
  std::optional<int> port;
  std::optional<bool> port_per_disk;
  std::optional<std::string> replication_address;
  std::optional<int> replication_port;
  std::optional<std::string> meta;

  // What `nearer` gives replaces what is here, except that nothing on a failed part works.
  void override_with(const DiskSettings& nearer);
};

struct DiskGroup {
  std::optional<std::vector<std::string>> names;  // none if it only overrides settings
  DiskSettings settings;
};

// By ring name.
using RingGroups = std::map<std::string, std::vector<DiskGroup>>;

// What stands under a disk's name in a server.
struct DiskOverride {
  int line = 0;
  DiskSettings settings;
  std::map<std::string, DiskSettings> by_ring;
};

class DiskSettingsReader {
 public:
  DiskSettingsReader(const YamlValues& values, std::vector<std::string> ring_names)
      : values_(values), ring_names_(std::move(ring_names)) {}

  // Throws unless the map's keys are settings, ring names or `others`.
  void require_known_keys(const YamlNode& map, std::string_view what,
                          std::vector<std::string> others) const;

  // These two ignore the map's other keys.
  DiskSettings settings(const YamlNode& map) const;
  RingGroups groups_by_ring(const YamlNode& map) const;

  DiskOverride disk_override(const YamlNode::Entry& entry) const;

 private:
  SlotState state(const YamlNode& node) const;
  // A state alone, or a map of settings and `others`.
  DiskSettings state_or_settings(const YamlNode& node, std::string_view what,
                                 std::vector<std::string> others) const;
  DiskGroup group(const YamlNode& node, const std::string& ring_name) const;
  std::string disk_name(const YamlNode& node) const;

  const YamlValues& values_;
  std::vector<std::string> ring_names_;
};

// 0 for "account", 1 for "container", and 2 more than its policy for an object ring.
std::optional<int> ring_rank(std::string_view name);

}  // namespace bacos::planner
