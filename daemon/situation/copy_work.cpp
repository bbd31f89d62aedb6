#include "daemon/situation/copy_work.h"

#include <algorithm>
#include <cmath>

#include "daemon/situation/awaited.h"
#include "daemon/situation/conditions.h"
#include "daemon/situation/damage.h"
#include "daemon/situation/gates.h"

namespace bacos::daemon {
namespace {

RingWork work_of(const RingSituation& ring) {
  const RingMemory& memory = ring.memory();
  const StoredRing& live = *ring.state().live_ring;
  RingWork work{
      .id = ring.id(),
      .live = &live,
      .data_fragments = planner_policy(ring.policy).data_fragments,
      .replica_bytes = bytes_per_replica(ring),
      .awaited = {memory.transit.probing.awaited.get(), memory.stepping.departure.awaited.get()},
      .known_everywhere = memory.known_everywhere.get()};
  for (const auto& [id, gate] : down_devices(ring, live.ring.devices)) work.down.insert(id);
  const std::map<std::string, MoverSetback>& setbacks = ring.all.memory.moving.copying->setbacks;
  for (const std::optional<ring::Device>& device : live.ring.devices) {
    if (!device) continue;
    const Order* order = ring.all.state.find_order(key_of(*device));
    if (ring.is_dead(*device)) work.dead.insert(device->id);
    const auto wish = ring.state().wishes.find(key_of(*device));
    if (order != nullptr && order->kind == OrderKind::kDrain) {
      work.draining[device->id] = order->expires_s.value_or(INFINITY);
    } else if (wish != ring.state().wishes.end() && wish->second.weight == 0) {
      work.draining[device->id] = INFINITY;
    }
    const auto setback = setbacks.find(device->ip);
    if ((setback != setbacks.end() && ring.now().steady_s < setback->second.again_s) ||
        !ring_problem(ring, ring.observed().node(device->ip)).empty())
      work.without_mover.insert(device->id);
  }
  return work;
}

}  // namespace

bool wants_copies(const RingSituation& ring) {
  const RingMemory& memory = ring.memory();
  const Rollout* rollout = ring.state().active_rollout();
  return ring.config().rollout.mover.by_agents && !ring.state().live_ring.empty() &&
         memory.transit.ring == ring.state().live_ring.id() &&
         (rollout == nullptr || rollout->phase == RolloutPhase::kRunning) &&
         memory.transit.probing.awaited->remaining() +
                 memory.stepping.departure.awaited->remaining() >
             0;
}

std::vector<RingWork> copy_work(const Situation& all) {
  std::vector<RingWork> work;
  for (const RingSituation& ring : known_rings(all)) {
    if (wants_copies(ring)) work.push_back(work_of(ring));
  }
  return work;
}

std::optional<CopyProgress> copy_progress(const RingSituation& ring) {
  const Rollout* rollout = ring.state().active_rollout();
  if (rollout == nullptr || !ring.config().rollout.mover.by_agents) return std::nullopt;
  if (!ring.all.facts.leadership.leads()) return ring.memory().leaders_progress;
  const std::size_t done = moves_arrived(ring, *rollout);
  return CopyProgress{.partitions_done = done,
                      .partitions_total = std::max(done, rollout->total_moves),
                      .replica_bytes = bytes_per_replica(ring),
                      .partitions_per_second = ring.memory().copy_rate.per_second(),
                      .copies_running = static_cast<std::size_t>(std::ranges::count(
                          ring.all.memory.moving.copying->copies, ring.id(), &Copy::ring)),
                      .paused = rollout->phase == RolloutPhase::kPaused};
}

}  // namespace bacos::daemon
