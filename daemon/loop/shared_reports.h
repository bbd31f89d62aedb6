// What the leader tells the other daemons of each policy.
#pragma once

#include <map>
#include <string>

#include "daemon/decide/context.h"

namespace bacos::daemon {

std::string serialize_reports(const std::map<int, PolicyMemory>& memories);
void adopt_reports(const std::string& document, std::map<int, PolicyMemory>& memories);

}  // namespace bacos::daemon
