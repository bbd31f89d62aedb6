// Describes the daemon's state and observations to readers.
#pragma once

#include <map>
#include <string>

#include "daemon/context.h"
#include "daemon/snapshot.h"

namespace bacos::daemon {

// All but the fields about the daemon itself.
Snapshot describe_cluster(const Context& context);

// For the daemons that do not lead.
std::string serialize_reports(const std::map<int, PolicyMemory>& memories);
void adopt_reports(const std::string& document, std::map<int, PolicyMemory>& memories);

}  // namespace bacos::daemon
