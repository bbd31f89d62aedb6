// What it costs to go back to an earlier builder of the same devices.
#pragma once

#include <string>
#include <vector>

#include "daemon/situation/situation.h"

namespace bacos::daemon {

// Sentences about what an operator must know before going back to `origin`. Empty if it is
// harmless.
std::vector<std::string> price_of_going_back(const RingSituation& ring, const BuilderBlob& origin);

// `origin`, but for the partitions that would lose a failure domain or return to a disk that is
// leaving. Those stay as they are.
BuilderBlob harmless_way_back(const RingSituation& ring, const BuilderBlob& origin);

}  // namespace bacos::daemon
