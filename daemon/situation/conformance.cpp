#include "daemon/situation/conformance.h"

#include <fmt/core.h>

namespace bacos::daemon {
namespace {

// Returns a note for each disk on which it overrules the file.
std::vector<std::string> add_standing_orders(const RingSituation& ring,
                                             planner::DescribedRing& described) {
  std::map<DiskKey, std::size_t> places;
  for (std::size_t at = 0; at < described.disks.size(); ++at)
    places[key_of(described.disks[at].device)] = at;
  std::vector<std::string> notes;
  for (const Order& order : ring.all.state.orders) {
    if (order.from_file) continue;
    const auto place = places.find(order.disk);
    for (const ring::DeviceId id : ring.current().devices_on(order.disk)) {
      if (place == places.end()) {
        if (order.expires_s && (order.kind == OrderKind::kJoin || !order.fulfilled))
          described.disks.push_back({*ring.current().builder.devices[id]});
      } else if (order.kind == OrderKind::kEvacuate) {
        planner::DiskState& state = described.disks[place->second].state;
        if (std::exchange(state, planner::DiskState::kFailed) != planner::DiskState::kActive)
          continue;
        notes.push_back(
            fmt::format("{} was evacuated by {}, and stays so until it is replaced or released",
                        order.disk.text(), order.actor));
      }
    }
  }
  return notes;
}

// The file does not ask for these to leave, so they stay in the builder.
void keep_slots(const planner::DescribedRing& as_written, planner::RingChanges& changes) {
  std::set<DiskKey> active;
  for (const planner::DescribedDisk& disk : as_written.disks) {
    if (disk.state == planner::DiskState::kActive) active.insert(key_of(disk.device));
  }
  std::erase_if(changes.disks, [&](const planner::DiskChange& change) {
    using Kind = planner::DiskChange::Kind;
    return (change.kind == Kind::kFail || change.kind == Kind::kRemove) &&
           active.contains(key_of(change.device));
  });
}

}  // namespace

planner::SpeedFactors speed_factors_now(const RingSituation& ring) {
  const RingState& state = ring.state();
  const bool matches = ring.described() != nullptr && state.wishes.empty() &&
                       state.conformance.before_drift.empty() && !state.conformance.is_held();
  return matches ? planner::speed_factors_of(*ring.described(), ring.current().builder)
                 : state.conformance.speed_factors;
}

planner::RingChanges changes_for(const RingSituation& ring,
                                 const planner::DescribedRing& described) {
  planner::DescribedRing in_force = described;
  const std::vector<std::string> notes = add_standing_orders(ring, in_force);
  planner::Baseline baseline{.speed_factors = speed_factors_now(ring)};
  if (const BuilderBlob& before = ring.state().conformance.before_drift; !before.empty()) {
    baseline.written = before->builder;
  } else if (ring.described() != nullptr) {
    baseline.written = ring.current().builder;
  }
  ring::Builder builder = ring.current().builder;
  if (const auto& files = ring.memory().files.compared) builder.component_of = files->component_of;
  planner::RingChanges changes =
      planner::compare_ring(in_force, builder, planner_policy(ring.policy), baseline);
  keep_slots(described, changes);
  changes.notes.insert(changes.notes.end(), notes.begin(), notes.end());
  if (changes.new_replicas) {
    changes.refusals.push_back(described.place(described.line) +
                               ": the daemon does not change the replica count; stop it, and use "
                               "`bacos cluster step` for that");
  }
  return changes;
}

std::optional<std::string> why_not_balanced(const RingSituation& ring) {
  if (ring.id().holds_databases()) return "databases are not balanced by speed";
  if (ring.described() == nullptr) return std::nullopt;
  if (!ring.described()->balance_by_speed) return "the cluster file leaves balancing by speed off";
  if (ring.state().conformance.is_held()) return "the ring does not match the cluster file";
  return std::nullopt;
}

// The file's share is of all the ring's replicas, and alpha is of the move.
std::optional<double> alpha_in_file(const RingSituation& ring, std::size_t total_moves) {
  const planner::DescribedRing* described = ring.described();
  if (described == nullptr || !described->step_share || total_moves == 0) return std::nullopt;
  const auto replicas = static_cast<double>(ring::entry_count(ring.current().builder.table));
  return std::min(1.0, *described->step_share * replicas / static_cast<double>(total_moves));
}

bool has_pending_changes(const RingSituation& ring) {
  const RingState& state = ring.state();
  const Rollout* rollout = state.active_rollout();
  if (rollout != nullptr && rollout->kind == RolloutKind::kBalance) return !state.wishes.empty();
  return rollout != nullptr || !state.wishes.empty() || state.conformance.needs_ring ||
         state.conformance.needs_placing || !state.is_settled();
}

}  // namespace bacos::daemon
