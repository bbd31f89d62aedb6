// Whether a disk that is to join is really there.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "daemon/observe/cluster.h"

namespace bacos::daemon {

struct Newcomer {
  swift::RingId ring;
  ring::Device device;
  // With servers_per_port, its own port opens only once a ring names it. These answer for it.
  std::set<int> neighbours_ports = {};
};

// For the newcomers to this ring, if its disks have ports of their own.
void find_neighbours(std::vector<Newcomer>& newcomers, const swift::RingId& id,
                     const ring::Ring& ring);

// The servers that have to be asked about them.
std::vector<Node> nodes_of_newcomers(const std::vector<Newcomer>& newcomers);

// Precondition: the survey is of those nodes.
std::optional<std::string> why_absent(const Survey& survey, const Newcomer& newcomer);

}  // namespace bacos::daemon
