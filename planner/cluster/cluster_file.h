// The file that describes a cluster, with its layouts and overrides worked out for every disk.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ring/ring.h"

namespace bacos::planner {

inline constexpr std::size_t kMaxClusterFileBytes = std::size_t{4} << 20;
inline constexpr std::size_t kMaxDescribedRings = 64;
inline constexpr std::size_t kMaxDescribedDisks = 500'000;  // in all rings together

enum class DiskState : std::uint8_t { kActive, kDrain, kFailed };

struct DescribedDisk {
  ring::Device device;  // its weight is its size, whatever the state; its id means nothing
  DiskState state = DiskState::kActive;
  int line = 0;  // of its server

  bool operator==(const DescribedDisk&) const = default;
};

struct DescribedRing {
  std::string name;    // "account", "container", "object" or "object-N"
  std::string source;  // the file's name, for messages
  int line = 0;
  int part_power = 0;
  double replicas = 0;
  int min_part_hours = 0;
  std::optional<double> overload;  // none: the builder keeps its own
  bool balance_by_speed = false;   // never for the account and container rings
  // Where the file is silent, the command's or the daemon's own setting holds.
  std::optional<double> step_share;  // of all the ring's replicas, for one step
  std::optional<double> max_fill;
  bool allow_fewer_domains = false;
  bool allow_data_loss = false;
  std::string imported;  // fingerprint() of the builder that `import` read, if it wrote the file
  std::vector<DescribedDisk> disks;

  // "cluster.yaml:12", or the name alone for line 0.
  std::string place(int at_line) const;
  bool operator==(const DescribedRing&) const = default;
};

struct ClusterFile {
  std::vector<DescribedRing> rings;  // account, container, and then by policy

  // Null for a ring that the file does not name. Such a ring is left alone.
  const DescribedRing* find_ring(std::string_view name) const;
  bool operator==(const ClusterFile&) const = default;
};

// Takes the bytes in any encoding that decode_text() reads. Throws InputError with the source, the
// line and the cause.
ClusterFile parse_cluster_file(std::string_view bytes, const std::string& source);

}  // namespace bacos::planner
