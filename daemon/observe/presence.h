// Whether a disk that is to join is really there.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/observe/cluster.h"

namespace bacos::daemon {

struct Newcomer {
  swift::RingId ring;
  ring::Device device;
};

// The servers that have to be asked about them.
std::vector<Node> nodes_of_newcomers(const std::vector<Newcomer>& newcomers);

// Precondition: the survey is of those nodes.
std::optional<std::string> why_absent(const Survey& survey, const ring::Device& device);

}  // namespace bacos::daemon
