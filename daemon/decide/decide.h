// The one function that says what the daemon does next.
#pragma once

#include "daemon/decide/draft/decision.h"

namespace bacos::daemon {

// Pure: it reads no clock, file or socket, and takes no longer than a pass over a table. Unless
// this daemon leads, the state stays as it is.
Decision decide(Situation situation, const News& news);

}  // namespace bacos::daemon
