// Gets the live ring to the nodes.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Sends the live ring to the nodes that lack it, if bacos made it.
void publish_live_ring(RingDraft& ring);

}  // namespace bacos::daemon
