// The commands about the cluster file.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// For kReviewFile and kApplyFile. Nothing while the file is being reviewed. Applying turns it into
// orders and wishes, which the rings then follow by themselves. Throws Refusal.
std::optional<CommandResult> take_cluster_file(Draft& draft, const WaitingCommand& waiting);

// What the file has ordered goes on.
CommandResult forget_cluster_file(Draft& draft, const Command& command);

}  // namespace bacos::daemon
