// The daemon, put together for a real cluster.
#pragma once

#include <memory>

#include "daemon/loop/service.h"

namespace bacos::daemon {

// Starts the control loop on the real cluster, on a thread that the destructor joins. Throws, with
// nothing changed, if a builder, the database or the telemetry port cannot be opened.
std::unique_ptr<Service> start_service(const Config& config);

}  // namespace bacos::daemon
