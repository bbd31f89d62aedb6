#include "daemon/situation/awaited.h"

#include <algorithm>

#include "ring/edit.h"

namespace bacos::daemon {
namespace {

constexpr int kRecentMoveHours = 7 * 24;
// A new ring ends the replicators' passes, so without the mover a step is slow to give up on one.
constexpr double kPatienceWithPassesSeconds = 3600;

HeldPartition describe_hold(const ring::Ring& live, const WatchedPartition& entry) {
  HeldPartition held{entry.partition, entry.hold, {}, entry.finding};
  for (const ring::DeviceId id : ring::replicas_of(live.table, entry.partition))
    held.disks.push_back(key_of(*live.devices[id]).text());
  return held;
}

}  // namespace

std::shared_ptr<const Arrival> awaited_partitions(const RingSituation& ring) {
  const RingState& state = ring.state();
  const ring::Ring& live = state.live_ring->ring;
  const double now_s = ring.now().steady_s;
  if (state.is_settled()) return std::make_shared<Arrival>();
  if (ring.memory().transit.ring == state.live_ring.id())
    return ring.memory().transit.probing.awaited;
  if (!state.awaited.empty()) return std::make_shared<Arrival>(state.awaited->partitions, now_s);
  const bool has_past =
      !state.settled_ring.empty() && state.settled_ring->ring.part_power == live.part_power;
  return std::make_shared<Arrival>(
      has_past ? Arrival().after_change(state.settled_ring->ring, live, now_s)
               : recently_moved(ring, live));
}

Arrival recently_moved(const RingSituation& ring, const ring::Ring& live) {
  ring::Builder known = ring.current().builder;
  ring::age_move_clock(known, static_cast<std::int64_t>(ring.now().unix_s));
  // Of a table that is not the builder's, any partition may have moved.
  const bool is_known = known.table == live.table;
  std::vector<ring::Partition> partitions;
  for (ring::Partition partition = 0; partition < live.partition_count(); ++partition) {
    if (!is_known || known.hours_since_move.at(partition) < kRecentMoveHours)
      partitions.push_back(partition);
  }
  return Arrival().with(partitions, ring.now().steady_s);
}

// A replica that was on its way to a disk that has died can be sent elsewhere: it is still one.
std::vector<ring::Partition> partitions_to_hold(const RingSituation& ring) {
  const std::set<ring::DeviceId> dead = ring.dead_devices();
  const auto is_dead = [&](ring::DeviceId id) { return dead.contains(id); };
  std::vector<ring::Partition> held;
  const std::shared_ptr<const Arrival> awaited = awaited_partitions(ring);
  for (const WatchedPartition& entry : awaited->waiting()) {
    if (entry.receivers.empty() || !std::ranges::all_of(entry.receivers, is_dead))
      held.push_back(entry.partition);
  }
  for (const WatchedPartition& entry : ring.memory().stepping.departure.awaited->waiting()) {
    if (entry.hold != Hold::kNone) held.push_back(entry.partition);
  }
  std::ranges::sort(held);
  return held;
}

bool only_stragglers_are_left(const RingSituation& ring) {
  const Rollout* rollout = ring.state().active_rollout();
  const Probing& probing = ring.memory().transit.probing;
  if (rollout == nullptr ||
      2 * probing.awaited->moving() > planner::move_budget(rollout->total_moves, rollout->alpha))
    return false;
  // A balancing step is judged by its clients, who should not feel the copying then.
  const double patience_seconds =
      !ring.config().rollout.mover.by_agents   ? kPatienceWithPassesSeconds
      : rollout->kind == RolloutKind::kBalance ? 2 * ring.config().balance.window_seconds
                                               : 0;
  return ring.now().steady_s - probing.progress_s >= patience_seconds;
}

std::size_t moves_arrived(const RingSituation& ring, const Rollout& rollout) {
  const std::size_t made = rollout.moves_made();
  return made - std::min(made, ring.memory().transit.replicas_in_flight);
}

HeldPartitions held_partitions(const RingSituation& ring) {
  const RingMemory& memory = ring.memory();
  if (!ring.all.facts.leadership.leads()) return memory.leaders_holds;
  HeldPartitions held;
  const bool is_stuck =
      ring.now().steady_s - memory.transit.probing.progress_s >= kPatienceWithPassesSeconds;
  for (const Hold kind : {Hold::kDisputed, Hold::kUnreachable, Hold::kNone}) {
    for (const Probing* probing : {&memory.transit.probing, &memory.stepping.departure}) {
      if (kind == Hold::kNone && !(is_stuck && probing == &memory.transit.probing)) continue;
      for (const WatchedPartition& entry : probing->awaited->waiting()) {
        if (entry.hold == kind && ++held.count <= HeldPartitions::kMostListed)
          held.listed.push_back(describe_hold(ring.state().live_ring->ring, entry));
      }
    }
  }
  return held;
}

}  // namespace bacos::daemon
