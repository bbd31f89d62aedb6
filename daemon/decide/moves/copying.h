// Keeps the mover going: once in each cycle, and at once when a ring is paused or resumed.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

void move_data(Draft& draft);

}  // namespace bacos::daemon
