// Gets the live ring to the nodes, and the data to where that ring says.
#pragma once

#include "daemon/context.h"

namespace bacos::daemon {

// Starts awaiting the live ring's moves, if that ring is new to the memory.
void await_live_ring(const PolicyContext& context);

// Sends the live ring to the nodes that lack it, if bacos made it.
void publish_live_ring(const PolicyContext& context);

// Probes for about one cycle's time, and commits the ring as settled once all has arrived.
void check_arrival(const PolicyContext& context);

// Resets the time after which a rollout counts as stalled.
void note_progress(const PolicyContext& context);

}  // namespace bacos::daemon
