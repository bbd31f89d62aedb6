// Describes the daemon's state and observations to readers.
#pragma once

#include "daemon/decide/context.h"
#include "daemon/state/snapshot.h"

namespace bacos::daemon {

// All but the fields about the daemon itself.
Snapshot describe_cluster(const Context& context);

}  // namespace bacos::daemon
