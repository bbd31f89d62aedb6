// Carries out an operator's command.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Gives the command its reply, with all of its changes or none; or leaves it waiting for a worker.
// One that repeats an earlier one's idempotency key gets that one's result.
void carry_out(Draft& draft, const WaitingCommand& waiting);

}  // namespace bacos::daemon
