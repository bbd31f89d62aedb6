// The checks of `bacos doctor`.
#pragma once

#include <vector>

#include "daemon/state/config.h"
#include "setup/diagnosis.h"

namespace bacos::setup {

// Changes nothing. Contacts the nodes, and listens for StatsD metrics for `listen_seconds`.
std::vector<Diagnosis> diagnose(const daemon::Config& config, double listen_seconds);

}  // namespace bacos::setup
