// The commands that name disks.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Both throw InputError, NotFound or Refusal, and may have changed the draft by then.
CommandResult join_disks(RingDraft ring, const Command& command);
// For kDrain, kEvacuate and kRelease.
CommandResult order_disks(Draft& draft, const Command& command);

}  // namespace bacos::daemon
