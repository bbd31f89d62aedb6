// Keeps the builder on disk and the one in the state alike, without losing an operator's edit.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Notes how a save of the builder has ended.
void take_saved_builder(RingDraft& ring);

// A file that lags is brought up to date. An edited one is adopted if this daemon leads, which ends
// the rollout and the proposal. What cannot be settled is left in the memory's `files.problem`.
void sync_builder(RingDraft& ring);

// A ring that the operator made is live from the moment that any node has it. bacos does not spread
// such a ring: it cannot know that the operator means to.
void adopt_distributed_ring(RingDraft& ring);

}  // namespace bacos::daemon
