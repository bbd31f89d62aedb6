// Takes the active rollout one step further, when the gates allow.
#pragma once

#include <optional>
#include <set>
#include <string>

#include "daemon/decide/context.h"

namespace bacos::daemon {

// Commits at most one step, and leaves the gate that it waits for in the report. The step reaches
// the files through sync_builder(), and the nodes through publish_live_ring().
void advance_rollout(const PolicyContext& context);

}  // namespace bacos::daemon
