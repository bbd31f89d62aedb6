// Where an object lives. Pure. The ring must be free of faults and have a table.
#pragma once

#include <cstddef>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "ring/ring.h"

namespace bacos::ring {

// swift_hash_path_prefix and swift_hash_path_suffix of swift.conf.
struct HashSecrets {
  std::string prefix;
  std::string suffix;
};

// The 32 hex digits that name the item's folder on disk. `path` is "/account",
// "/account/container" or "/account/container/object", unquoted UTF-8.
std::string hash_path(const HashSecrets& secrets, std::string_view path);

Partition partition_of(int part_power, const HashSecrets& secrets, std::string_view path);

// The devices that stand in for a partition's primaries (replicas_of), in Swift's order.
std::vector<DeviceId> handoffs(const Ring& ring, Partition partition,
                               std::size_t limit = std::numeric_limits<std::size_t>::max());

}  // namespace bacos::ring
