// The cluster file of a simulated cluster, as its operator edits it.
#pragma once

#include <map>
#include <string>

#include "daemon/state/command.h"
#include "tests/simulation/topology.h"

namespace bacos::simulation {

struct SimClusterFile {
  Topology topology;
  std::map<daemon::DiskKey, std::string> states;  // "drain" or "failed"
  std::string object_options;                     // such as ", balance_by_speed: false"

  std::string text() const;
  daemon::Command command(daemon::Verb verb = daemon::Verb::kApplyFile) const;
};

}  // namespace bacos::simulation
