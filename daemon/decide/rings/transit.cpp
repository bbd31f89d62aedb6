#include "daemon/decide/rings/transit.h"

#include <algorithm>

#include "daemon/situation/awaited.h"
#include "daemon/situation/damage.h"
#include "daemon/situation/gates.h"

namespace bacos::daemon {
namespace {

// So that a restart repeats no more probes than these.
constexpr double kSecondsBetweenNotes = 60;

// Until a proxy has reloaded the ring, it may write to the old holder again.
bool is_loaded_everywhere(RingDraft& ring) {
  std::optional<double>& since_s = ring.memory().transit.ring_everywhere_s;
  const Rollout* active = ring.state().active_rollout();
  if (distribution_gate(ring, active != nullptr ? active->kind : RolloutKind::kBalance)) {
    since_s.reset();
    return false;
  }
  if (!since_s) since_s = ring.now().steady_s;
  return ring.now().steady_s - *since_s >= ring.config().rollout.ring_reload_seconds;
}

void note_arrival(RingDraft& ring) {
  Transit& transit = ring.memory().transit;
  if (!transit.arrived_s) transit.arrived_s = ring.now().steady_s;
  StepRecord* step = ring.state().latest_step();
  if (step == nullptr || step->arrived_s) return;
  step->arrived_s = ring.now().unix_s;
  if (transit.leaves_stragglers) step->work.reset();  // its time says nothing of a whole step's
  if (transit.worst_response_s > 0) step->response_during_s = transit.worst_response_s;
}

void note_progress(RingDraft& ring) {
  RingState& state = ring.state();
  Transit& transit = ring.memory().transit;
  const Arrival& awaited = *transit.probing.awaited;
  const bool is_noted =
      !state.awaited.empty() && state.awaited->partitions.size() == awaited.remaining();
  if (is_noted || ring.now().steady_s - transit.noted_s < kSecondsBetweenNotes) return;
  state.awaited = blob_of(awaited.awaited());
  transit.noted_s = ring.now().steady_s;
}

}  // namespace

void await_live_ring(RingDraft& ring) {
  Transit& transit = ring.memory().transit;
  if (transit.ring == ring.state().live_ring.id()) return;
  ring.draft.cancel<job::ProbeArrival>(ring.id());
  const std::shared_ptr<const Arrival> awaited = awaited_partitions(ring);
  transit = {.ring = ring.state().live_ring.id(),
             .probing = {.awaited = awaited, .progress_s = ring.now().steady_s},
             .replicas_in_flight = awaited->remaining(),
             .noted_s = ring.now().steady_s};
}

void drop_accepted(const RingState& state, Probing& probing) {
  const auto is_awaited = [&](ring::Partition partition) {
    return probing.awaited->find(partition) != nullptr;
  };
  if (std::ranges::any_of(state.accepted, is_awaited))
    probing.awaited = std::make_shared<Arrival>(probing.awaited->without(state.accepted));
}

void follow_transit(RingDraft& ring) {
  RingState& state = ring.state();
  if (state.live_ring.empty()) return;
  await_live_ring(ring);
  Transit& transit = ring.memory().transit;
  if (state.is_settled()) {
    // etcd may have taken the commit that settled it, although its reply was lost.
    if (transit.replicas_in_flight > 0) transit = {.ring = transit.ring};
    if (!transit.arrived_s) transit.arrived_s = ring.now().steady_s;
    if (state.active_rollout() == nullptr) state.accepted.clear();
    return;
  }
  take_probes<job::ProbeArrival>(ring, transit.probing);
  drop_accepted(state, transit.probing);
  const Arrival& awaited = *transit.probing.awaited;
  transit.replicas_in_flight = awaited.remaining();
  transit.worst_response_s = std::max(transit.worst_response_s, ring.traffic().response_seconds);
  if (!is_loaded_everywhere(ring)) return;
  if (awaited.remaining() == 0) {
    state.settled_ring = state.live_ring;
    state.awaited = {};
    ring.memory().known_everywhere.reset();
    return note_arrival(ring);
  }
  ring.memory().known_everywhere = transit.probing.awaited;
  transit.leaves_stragglers |= awaited.moving() > 0 && only_stragglers_are_left(ring);
  if ((awaited.moving() == 0 || transit.leaves_stragglers) && !damage_gate(ring))
    note_arrival(ring);
  note_progress(ring);
  probe_again<job::ProbeArrival>(ring, transit.probing);
}

}  // namespace bacos::daemon
