// Takes the active rollout one step further, when the gates allow.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Takes at most one step, and leaves the gate that it waits for in the memory. The step reaches the
// files through sync_builder(), and the nodes through publish_live_ring().
void advance_rollout(RingDraft& ring);

}  // namespace bacos::daemon
