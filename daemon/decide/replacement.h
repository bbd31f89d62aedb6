// New disks that take the place of old ones.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Nothing while the new disks' servers are being asked. Throws as join_disks() does.
std::optional<CommandResult> replace_disks(Draft& draft, const WaitingCommand& waiting);

}  // namespace bacos::daemon
