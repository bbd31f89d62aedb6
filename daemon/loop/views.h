// Turns a situation into what readers are shown.
#pragma once

#include "daemon/loop/snapshot.h"
#include "daemon/situation/situation.h"

namespace bacos::daemon {

// All but the time, the count of cycles and who leads.
Snapshot describe_cluster(const Situation& all);

}  // namespace bacos::daemon
