#include "daemon/decide/rings/transit.h"

#include <algorithm>

#include "daemon/situation/gates.h"

namespace bacos::daemon {
namespace {

Arrival moves_to_await(const RingSituation& ring) {
  const RingState& state = ring.state();
  const ring::Ring& live = state.live_ring->ring;
  if (state.is_settled()) return {};
  if (!state.settled_ring.empty() && state.settled_ring->ring.part_power == live.part_power)
    return {state.settled_ring->ring, live};
  ring::Builder known = ring.current().builder;
  // Of a table that is not the builder's, any partition may have moved.
  if (known.table != live.table) {
    known.hours_since_move.assign(live.partition_count(), 0);
    known.move_epoch_s = static_cast<std::int64_t>(ring.now().unix_s);
  }
  return {std::move(known), ring.now().unix_s};
}

void count_in_flight(Transit& transit) {
  transit.incoming = transit.probing.awaited->incoming();
  transit.replicas_in_flight = transit.probing.awaited->remaining();
}

// Until a proxy has reloaded the ring, it may write to the old holder again.
bool is_loaded_everywhere(RingDraft& ring) {
  std::optional<double>& since_s = ring.memory().transit.ring_everywhere_s;
  if (distribution_gate(ring)) {
    since_s.reset();
    return false;
  }
  if (!since_s) since_s = ring.now().steady_s;
  return ring.now().steady_s - *since_s >= ring.config().rollout.ring_reload_seconds;
}

void settle(RingDraft& ring) {
  RingState& state = ring.state();
  Transit& transit = ring.memory().transit;
  state.settled_ring = state.live_ring;
  transit.arrived_s = ring.now().steady_s;
  StepRecord* step = state.latest_step();
  if (step == nullptr || step->arrived_s) return;
  step->arrived_s = ring.now().unix_s;
  if (transit.worst_response_s > 0) step->response_during_s = transit.worst_response_s;
}

}  // namespace

void await_live_ring(RingDraft& ring) {
  Transit& transit = ring.memory().transit;
  if (transit.ring == ring.state().live_ring.id()) return;
  ring.draft.cancel<job::ProbeArrival>(ring.id());
  transit = {.ring = ring.state().live_ring.id(),
             .probing = {.awaited = std::make_shared<Arrival>(moves_to_await(ring)),
                         .progress_s = ring.now().steady_s}};
  count_in_flight(transit);
}

void follow_transit(RingDraft& ring) {
  if (ring.state().live_ring.empty()) return;
  await_live_ring(ring);
  Transit& transit = ring.memory().transit;
  if (ring.state().is_settled()) {
    // etcd may have taken the commit that settled it, although its reply was lost.
    if (!transit.arrived_s) transit = {.ring = transit.ring, .arrived_s = ring.now().steady_s};
    return;
  }
  if (take_probes<job::ProbeArrival>(ring, transit.probing)) count_in_flight(transit);
  transit.worst_response_s = std::max(
      transit.worst_response_s, ring.observed().traffic.recent(std::nullopt).response_seconds);
  if (!is_loaded_everywhere(ring)) return;
  if (transit.replicas_in_flight == 0) return settle(ring);
  probe_again<job::ProbeArrival>(ring, transit.probing);
}

}  // namespace bacos::daemon
