// When the model is run for something other than a move.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Keeps the matrix, the basis for advice and the time that leased disks need to drain up to date.
void update_model(RingDraft& ring);

// Moves the model towards the window that just ended, if nothing disturbed it.
void calibrate_model(RingDraft& ring);

// Whether the memory's matrix, or its problem, is that of today's disks and configuration.
bool has_current_matrix(const RingSituation& ring);

}  // namespace bacos::daemon
