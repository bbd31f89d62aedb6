// Which disks are measured, and when.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Has fio run on the disks that are in use or joining, and have no believable figure.
void measure_new_disks(Draft& draft);

// Puts the measurements into the state, so that a new leader need not measure again.
void share_measurements(Draft& draft);

}  // namespace bacos::daemon
