// Keeps the proxies' read weights current.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Has the weights computed again if the ring, the workload or a disk's health has changed, and sent
// to each proxy that has others. With steering off, it neither sends nor removes any.
void steer_reads(Draft& draft);

bool read_weights_are_on_their_way(const RingDraft& ring);

}  // namespace bacos::daemon
