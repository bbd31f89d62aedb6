// What the mover has to work with, and what operators are told of it.
#pragma once

#include <optional>
#include <vector>

#include "daemon/mover/errands.h"
#include "daemon/situation/situation.h"

namespace bacos::daemon {

// The mover is on, the ring is not paused, and something is awaited.
bool wants_copies(const RingSituation& ring);

// Of the rings that want copies. It points into the situation.
std::vector<RingWork> copy_work(const Situation& all);

// Nothing unless the mover is on and a rollout is active.
std::optional<CopyProgress> copy_progress(const RingSituation& ring);

}  // namespace bacos::daemon
