// Disks that stop being mounted, and what takes their slots.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Evacuates a disk that stays dead, if the configuration asks for that. Has a new disk in a dead
// one's slot measured and, if the slot was evacuated, refilled. Ends the life of every RingDraft.
void watch_dead_disks(Draft& draft);

// The slot's measurement is that of another disk from now on.
void note_new_disk(Draft& draft, const DiskKey& disk);

}  // namespace bacos::daemon
