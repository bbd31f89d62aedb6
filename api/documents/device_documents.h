// The documents that list disks. Pure functions.
#pragma once

#include <limits>
#include <string>

#include "base/json_fwd.h"
#include "daemon/loop/snapshot.h"

namespace bacos::api {

// disk_listing.h says what `search` and `sort` take.
struct DeviceQuery {
  std::string search;
  std::string sort = "name";
  std::size_t offset = 0;
  std::size_t count = std::numeric_limits<std::size_t>::max();

  bool operator==(const DeviceQuery&) const = default;
};

// Text, because a tree of all devices would take several times the memory.
std::string devices_text(const daemon::Snapshot& snapshot, const DeviceQuery& query);
// Every disk in a few bytes, by server.
Json map_document(const daemon::Snapshot& snapshot);
// The disks that give and take replicas, in each open proposal and each ring's latest rollout.
Json moves_document(const daemon::Snapshot& snapshot);

}  // namespace bacos::api
