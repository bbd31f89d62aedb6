// `bacos cluster apply`, `status` and `forget`, which talk to the daemon.
#pragma once

#include "cli/core/command.h"

namespace bacos::cli {

void add_cluster_apply_commands(Command& group);

}  // namespace bacos::cli
