// Gets the live ring to the nodes, and the data to where that ring says.
#pragma once

#include "daemon/decide/context.h"

namespace bacos::daemon {

// Starts awaiting the live ring's moves, if that ring is new to the memory.
void await_live_ring(const PolicyContext& context);

// Sends the live ring to the nodes that lack it, if bacos made it.
void publish_live_ring(const PolicyContext& context);

// Probes for about one cycle's time, and commits the ring as settled once all has arrived.
void check_arrival(const PolicyContext& context);

// Probes likewise whether the partitions that are about to move are whole: a disk may have been
// swapped for an empty one. Gives the gate until they are.
std::optional<Gate> check_departure(const PolicyContext& context,
                                    const std::vector<ring::Move>& moves);

// Resets the time after which a rollout counts as stalled.
void note_progress(const PolicyContext& context);

}  // namespace bacos::daemon
