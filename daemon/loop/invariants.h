// What must be true of every decision.
#pragma once

#include "daemon/decide/draft/decision.h"

namespace bacos::daemon {

// Stops the process if the decision could put data at risk. It repeats the rules without the code
// that decides, and runs before anything is committed or published.
void check_invariants(const State& before, const Decision& decision);

}  // namespace bacos::daemon
