// What a ring's servers say about their disks, through recon.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "planner/cluster/ring_changes.h"

namespace bacos::setup {

struct ServerFacts {
  planner::Disks disks;                        // by the ids of RingChanges::prepared
  std::map<ring::DeviceId, std::string> down;  // and why; the dead are not among them
  // Why disks that are to get their first replicas cannot take them.
  std::vector<std::string> refusals;
  // Set if so many disks with data are down that only lost copies should move.
  std::optional<std::string> damage;
};

// `changes` are those of `builder`.
ServerFacts ask_servers(const ring::Builder& builder, const planner::RingChanges& changes);

}  // namespace bacos::setup
