// Finds the layouts that a cluster's servers share, for `import`.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace bacos::planner {

// A disk in one ring. Slots sort by ring, and then as people would: sdz before sdaa, d9 before d10.
struct Slot {
  int ring = 0;  // its place in the file
  std::string name;

  bool operator==(const Slot&) const = default;
  bool operator<(const Slot& other) const;
};

struct SlotValues {
  double weight = 0;
  int port = 0;
  int replication_port = 0;  // 0 if it is the port
  std::string meta;

  bool operator==(const SlotValues&) const = default;
};

using Slots = std::map<Slot, SlotValues>;

struct FoundLayouts {
  std::vector<Slots> layouts;  // the most used first
  // For each server, a layout that has all its slots and few more.
  std::vector<std::size_t> layout_of;
};

FoundLayouts find_layouts(const std::vector<Slots>& servers);

// The first of the values that occur most often. Requires at least one.
template <typename Value>
Value most_common(const std::vector<Value>& values) {
  std::map<Value, std::size_t> counts;
  for (const Value& value : values) ++counts[value];
  const Value* best = &values.front();
  for (const Value& value : values) {
    if (counts[value] > counts[*best]) best = &value;
  }
  return *best;
}

}  // namespace bacos::planner
