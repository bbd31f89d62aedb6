// The Cluster of real servers: agents, recon, probes and the builder files.
#pragma once

#include <memory>
#include <vector>

#include "daemon/observe/cluster.h"
#include "daemon/state/config.h"

namespace bacos::daemon {

// Opens the telemetry port only if `with_telemetry`. Throws if it cannot. Once `stop` is set,
// calls that wait for a server throw Cancelled.
std::unique_ptr<Cluster> connect_cluster(Config config, bool with_telemetry,
                                         const std::stop_token& stop = {});

// Held by whatever changes the cluster's rings on this machine: the daemon, or a training run.
// Throws Refusal if another has it.
FileLock lock_state_folder(const Config& config);

}  // namespace bacos::daemon
