// The commands that name disks.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Both throw InputError, NotFound or Refusal, and may have changed the draft by then.
// Nothing while the disks' servers are being asked.
std::optional<CommandResult> join_disks(RingDraft ring, const WaitingCommand& waiting);
// For kDrain, kEvacuate and kRelease.
CommandResult order_disks(Draft& draft, const Command& command);

// Keeps an earlier order that is as urgent.
void order_leaving(Draft& draft, const DiskKey& disk, OrderKind kind, const std::string& actor);

}  // namespace bacos::daemon
