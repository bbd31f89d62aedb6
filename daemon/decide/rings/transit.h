// Follows the data to where the live ring says that it is.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Starts awaiting the live ring's moves, if that ring is new to the memory.
void await_live_ring(RingDraft& ring);

// Has the moves probed once every node uses the ring, and marks it as settled when all has arrived.
void follow_transit(RingDraft& ring);

void drop_accepted(const RingState& state, Probing& probing);

template <typename Probe>
void take_probes(RingDraft& ring, Probing& probing) {
  const auto job = ring.finished<Probe>();
  if (!job || job->request.awaited != probing.awaited) return;
  if (job->result->remaining() < probing.awaited->remaining())
    probing.progress_s = ring.now().steady_s;
  probing.awaited = job->result;
}

// Once in a cycle.
template <typename Probe>
void probe_again(RingDraft& ring, Probing& probing) {
  if (probing.last_cycle != ring.observed().cycle && ring.start(Probe{{probing.awaited}}))
    probing.last_cycle = ring.observed().cycle;
}

}  // namespace bacos::daemon
