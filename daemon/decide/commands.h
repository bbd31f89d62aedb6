// Carries out an operator's command.
#pragma once

#include "daemon/decide/context.h"
#include "daemon/state/command.h"

namespace bacos::daemon {

// Commits once, or throws InputError, NotFound or Refusal. A command that repeats an earlier one's
// idempotency key gets that one's result. Precondition: this daemon leads.
CommandResult carry_out(const Context& context, const Command& command);

// The parts of it for kJoin, and for kDrain, kEvacuate and kRelease. They change the state only.
CommandResult join_disks(const PolicyContext& context, const Command& command);
CommandResult order_disks(const Context& context, const Command& command);

// The operator's own words, if there are any, after the daemon's.
std::string with_operators_reason(const std::string& what, const Command& command);

}  // namespace bacos::daemon
