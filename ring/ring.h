// Swift's ring and builder as plain values. Nothing here touches a file or a clock.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace bacos::ring {

using DeviceId = std::uint16_t;
using Partition = std::uint32_t;

// Marks an unassigned replica. It never appears in a sound table.
inline constexpr DeviceId kNoDevice = 65535;

inline constexpr int kMaxPartPower = 26;
inline constexpr std::size_t kMaxRows = 128;
inline constexpr std::size_t kMaxTableEntries = std::size_t{1} << 27;

struct Device {
  DeviceId id = 0;
  std::int64_t region = 1;
  std::int64_t zone = 0;
  std::string ip;  // an address without brackets, or a host name
  int port = 0;
  std::string replication_ip;
  int replication_port = 0;
  std::string device;  // the mount point's name, such as "sda"
  double weight = 0;
  std::string meta;
  // Keys that Swift does not define, each with its value as JSON text.
  std::map<std::string, std::string> extras;

  bool operator==(const Device&) const = default;
};

// devices[i] is empty (a hole left by a removal) or has id i.
using Devices = std::vector<std::optional<Device>>;

// table[replica][partition]. With fractional replicas the last row is short. For erasure coding
// the row is the fragment's index, so entries never change rows.
using Row = std::vector<DeviceId>;
using Table = std::vector<Row>;

// What servers load from a .ring.gz file.
struct Ring {
  int part_power = 0;
  double replicas = 0;  // in a builder: the count that the next rebalance gives the table
  std::optional<int> next_part_power;  // set during a part-power increase
  std::int64_t version = 0;            // grows with every change
  Devices devices;
  Table table;  // empty before the first rebalance

  std::size_t partition_count() const { return std::size_t{1} << part_power; }

  // Null for a hole or an id past the list.
  const Device* find_device(std::size_t id) const {
    return id < devices.size() && devices[id] ? &*devices[id] : nullptr;
  }

  bool operator==(const Ring&) const = default;
};

// A ring plus what is needed to change it. Swift's per-device `parts` and its dispersion figures
// are computed when the builder is written, so the table may be edited directly.
struct Builder : Ring {
  int min_part_hours = 0;
  double overload = 0;
  std::string id;  // 32 hex digits; empty in builders of old Swift versions
  bool devices_changed = false;
  std::vector<DeviceId> removed_devices;       // weightless now, holes after the next rebalance
  std::vector<std::uint8_t> hours_since_move;  // one per partition, capped at 255
  std::int64_t move_epoch_s = 0;               // the Unix time from which those hours count
  std::int64_t gather_start = 0;               // Swift's cursor, kept for its next rebalance
  // The composite ring's file, if load_builder found one that lists this builder. Not saved.
  std::string component_of;

  bool operator==(const Builder&) const = default;
};

// The devices of a partition in row order.
std::vector<DeviceId> replicas_of(const Table& table, Partition partition);

// The number of replicas in all rows together.
std::size_t entry_count(const Table& table);

// The length of each row for a replica count: full rows, then a short one for the fraction.
std::vector<std::size_t> row_lengths(int part_power, double replicas);

}  // namespace bacos::ring
