#include "daemon/loop/invariants.h"

#include <algorithm>

#include "base/invariant.h"
#include "ring/diff.h"

namespace bacos::daemon {
namespace {

void check_one_in_flight(const State& state, const RingState& after, const ring::Table& from) {
  const std::vector<AwaitedPartition>& awaited = after.awaited->partitions;
  for (const ring::Move& move : ring::moves_between(from, after.live_ring->ring.table)) {
    const auto entry =
        std::ranges::lower_bound(awaited, move.partition, {}, &AwaitedPartition::partition);
    invariant(entry != awaited.end() && entry->partition == move.partition,
              "every move is awaited");
    const auto is_alive = [&](ring::DeviceId id) {
      return !state.is_dead(key_of(*after.live_ring->ring.devices[id]));
    };
    invariant(std::ranges::count_if(entry->receivers, is_alive) == 1,
              "a partition has at most one replica in flight");
  }
}

void check_new_step(const State& state, const RingState& before, const RingState& after) {
  const Rollout* rollout = after.active_rollout();
  invariant(rollout != nullptr && rollout->phase == RolloutPhase::kRunning,
            "only a running rollout makes a ring");
  invariant(!before.live_ring.empty() &&
                rollout->before_last_step->table_digest == before.live_ring->table_digest,
            "a step starts from the ring that is in use");
  invariant(after.live_ring->ring.version > before.live_ring->ring.version,
            "a ring's version only grows");
  invariant(after.builder->table_digest == after.live_ring->table_digest,
            "a new ring is that of the builder");
  check_one_in_flight(state, after, before.live_ring->ring.table);
}

void check_safe_to_unplug(const Situation& next, const Order& order) {
  for (const RingSituation& held : known_rings(next)) {
    const RingState& ring = held.state();
    if (ring.live_ring.empty() || ring.builder->devices_on(order.disk).empty()) continue;
    for (const ring::DeviceId device : ring.live_ring->devices_on(order.disk))
      invariant(ring.live_ring->replicas[device] == 0,
                "a disk with replicas is not safe to unplug");
  }
}

void check_effect(const Situation& next, const Effect& effect) {
  const JobRequest& request = effect.request;
  const bool is_ring = std::holds_alternative<job::PublishRing>(request);
  if (is_ring || std::holds_alternative<job::PublishReadWeights>(request) ||
      std::holds_alternative<job::MoveData>(request)) {
    invariant(next.facts.leadership.leads() && next.memory.fencing.own == next.state.fence,
              "only the leader publishes, and under its own fence");
  }
  if (is_ring) {
    const RingState& ring = next.state.rings.at(effect.ring.value());
    invariant(next.config().mode == Deployment::kManaged, "only in managed mode are rings sent");
    invariant(ring.live_ring_is_ours || ring.is_settled(),
              "a ring that was made by hand is sent only once it is in use everywhere");
  }
  const auto* files = std::get_if<job::SyncFiles>(&request);
  const bool writes = (files != nullptr && files->saves) ||
                      std::holds_alternative<job::RaiseFence>(request) ||
                      std::holds_alternative<job::PublishReadWeights>(request) ||
                      std::holds_alternative<job::MeasureDisks>(request);
  invariant(!writes || !next.config().only_observes(), "an observer changes nothing");
}

}  // namespace

void check_invariants(const State& before, const Decision& decision) {
  const State& after = decision.next.state;
  invariant(decision.next.facts.leadership.leads() || (after == before && decision.audit.empty()),
            "only the leader changes the state");
  invariant(after.fence >= before.fence, "the fence only rises");
  for (const auto& [id, ring] : after.rings) {
    if (ring.live_ring_is_ours && ring.live_ring != before.rings.at(id).live_ring)
      check_new_step(after, before.rings.at(id), ring);
  }
  for (const Order& order : after.orders) {
    if (order.kind == OrderKind::kJoin || !order.fulfilled) continue;
    const Order* earlier = before.find_order(order.disk);
    if (earlier == nullptr || !earlier->fulfilled) check_safe_to_unplug(decision.next, order);
  }
  for (const Effect& effect : decision.effects) check_effect(decision.next, effect);
}

}  // namespace bacos::daemon
