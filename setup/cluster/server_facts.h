// What a ring's servers say about their disks, through recon.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "daemon/state/disk_key.h"
#include "planner/cluster/ring_changes.h"

namespace bacos::setup {

struct ServerFacts {
  planner::Disks disks;                        // by the ids of RingChanges::prepared
  std::map<ring::DeviceId, std::string> down;  // and why; the dead are not among them
  // Why disks that are to get their first replicas cannot take them.
  std::vector<std::string> refusals;
  std::vector<std::string> risks;
  // Set if so many disks with data are down that only lost copies should move.
  std::optional<std::string> damage;
};

// `changes` are those of `builder`. The disks in `with_objects` are mostly filled by other rings.
ServerFacts ask_servers(const ring::Builder& builder, const planner::RingChanges& changes,
                        const std::set<daemon::DiskKey>& with_objects);

// One of these devices' servers that already has a ring of this name.
std::optional<std::string> host_with_ring(const ring::Ring& ring, const std::string& name);

}  // namespace bacos::setup
