// Keeps the proxies' read weights current.
#pragma once

#include "daemon/decide/context.h"

namespace bacos::daemon {

// Computes the weights again if the ring, the workload or a disk's health has changed, and sends
// them to each proxy that has others. With steering off, it neither sends nor removes any.
void steer_reads(const Context& context);

}  // namespace bacos::daemon
