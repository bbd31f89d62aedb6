// The number by which agents refuse a former leader.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Chooses a number above all that a node or another leader has used, and tells the nodes.
void raise_fence(Draft& draft);

}  // namespace bacos::daemon
