#include "daemon/decide/file_commands.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/decide/disk_rules.h"
#include "daemon/decide/draft/rollouts.h"
#include "daemon/decide/moves/orders.h"
#include "daemon/situation/conformance.h"

namespace bacos::daemon {
namespace {

using ChangeKind = planner::DiskChange::Kind;
using ChangesByRing = std::map<RingId, planner::RingChanges>;

std::map<DiskKey, Wish> wishes_for(const RingState& state, const planner::RingChanges& changes) {
  std::map<DiskKey, Wish> wishes;
  for (const planner::DiskChange& change : changes.disks) {
    const DiskKey disk = key_of(change.device);
    const bool was_joining = state.wishes.contains(disk) && state.wishes.at(disk).joins;
    if (change.kind == ChangeKind::kJoin || change.kind == ChangeKind::kWeight) {
      wishes[disk] = {change.weight,
                      change.weight > 0 && (change.kind == ChangeKind::kJoin || was_joining)};
    } else if (change.kind != ChangeKind::kDetails) {
      wishes[disk] = {.removes = true};
    }
  }
  return wishes;
}

// Steps bend the weights of other disks on the way, which must not pass for news in the same file.
bool is_on_its_way(const RingSituation& ring, const Command& command,
                   const planner::RingChanges& changes) {
  const Rollout* rollout = ring.state().active_rollout();
  return command.file == ring.all.state.applied.file && rollout != nullptr &&
         rollout->kind != RolloutKind::kBalance && !ring.state().conformance.is_held() &&
         changes.prepared.version == ring.current().builder.version;
}

// A file that asks for nothing new leaves the rollout alone.
void follow_changes(RingDraft& ring, const planner::RingChanges& changes) {
  RingState& state = ring.state();
  std::map<DiskKey, Wish> wishes = wishes_for(state, changes);
  const auto is_detail = [](const auto& change) {
    return change.kind == ChangeKind::kDetails ||
           (change.kind == ChangeKind::kJoin && change.weight == 0);
  };
  const Conformance conformance{.needs_ring = state.conformance.needs_ring ||
                                              !changes.settings.empty() ||
                                              std::ranges::any_of(changes.disks, is_detail),
                                .needs_placing = changes.needs_placing && wishes.empty(),
                                .speed_factors = speed_factors_now(ring)};
  const bool is_new_builder = changes.prepared.version != ring.current().builder.version;
  if (is_new_builder) {
    replace_builder(ring, blob_of(changes.prepared));
    await_look_at_newcomers(ring);
  }
  if (is_new_builder || wishes != state.wishes || state.conformance.is_held())
    abandon_plans(ring, "the cluster file has changed");
  std::erase_if(state.pinned, [&](ring::DeviceId id) {
    return wishes.contains(key_of(*ring.current().builder.devices[id]));
  });
  state.wishes = std::move(wishes);
  state.conformance = conformance;
}

// An order holds in every ring, so a disk that only leaves some of them gets none.
std::map<DiskKey, OrderKind> orders_for(Draft& draft, const ChangesByRing& all_changes) {
  std::map<DiskKey, OrderKind> leaving;
  for (const auto& [id, changes] : all_changes) {
    for (const ring::DeviceId device : changes.leaving) {
      OrderKind& kind = leaving[key_of(*changes.prepared.devices[device])];
      kind =
          std::max(kind, changes.dead.contains(device) ? OrderKind::kEvacuate : OrderKind::kDrain);
    }
  }
  for (const RingSituation& ring : known_rings(draft.all)) {
    const auto changes = all_changes.find(ring.id());
    std::erase_if(leaving, [&](const auto& order) {
      return std::ranges::any_of(ring.current().devices_on(order.first), [&](ring::DeviceId id) {
        return changes != all_changes.end() ? !changes->second.leaving.contains(id)
                                            : order.second != OrderKind::kEvacuate;
      });
    });
  }
  return leaving;
}

// Returns whether a disk is newly dead.
bool follow_orders(Draft& draft, const ChangesByRing& all_changes, const std::string& actor) {
  const std::map<DiskKey, OrderKind> leaving = orders_for(draft, all_changes);
  const auto is_described = [&](const DiskKey& disk) {
    return std::ranges::any_of(known_rings(draft.all), [&](const RingSituation& ring) {
      return all_changes.contains(ring.id()) && !ring.current().devices_on(disk).empty();
    });
  };
  // The wishes are left as they are, since they have just been made from the file.
  std::vector<Order>& orders = draft.all.state.orders;
  for (const Order& order : std::vector(orders)) {
    const auto wanted = leaving.find(order.disk);
    const bool stands = !order.from_file && (order.expires_s || order.kind == OrderKind::kEvacuate);
    if (stands || !is_described(order.disk) ||
        (wanted != leaving.end() && wanted->second == order.kind)) {
      continue;
    }
    std::erase(orders, order);
    replan_for(draft, order.disk, actor);
  }
  bool has_new_dead = false;
  for (const auto& [disk, kind] : leaving) {
    const Order* earlier = draft.all.state.find_order(disk);
    if (earlier != nullptr && earlier->kind >= kind) continue;
    place_order(draft, {.disk = disk, .kind = kind, .actor = actor, .from_file = true});
    has_new_dead |= kind == OrderKind::kEvacuate;
  }
  return has_new_dead;
}

void apply_file(Draft& draft, const Command& command) {
  ChangesByRing all_changes;
  for (RingDraft& ring : known_rings(draft)) {
    const planner::DescribedRing* described = command.file->content.find_ring(ring.id().name());
    if (described == nullptr) {
      ring.state().conformance = {};
      continue;
    }
    const planner::RingChanges& changes = all_changes[ring.id()] = changes_for(ring, *described);
    if (!changes.refusals.empty() || (!changes.drift.empty() && !command.reverts_drift))
      throw Refusal("a builder was edited while the file was being reviewed; apply it again");
    if (!is_on_its_way(ring, command, changes)) follow_changes(ring, changes);
  }
  draft.all.state.applied = {command.file, command.actor, draft.all.facts.now.unix_s};
  if (follow_orders(draft, all_changes, command.actor)) refuse_to_give_up_data(draft);
}

std::string outcome_of(const FileReview& review, const char* will) {
  std::size_t rings = 0;
  for (const planner::RingReview& ring : review.rings) rings += ring.steps == 0 ? 0 : 1;
  if (rings == 0) return "the rings match it";
  return fmt::format("{} {} change, and {} {} move", counted(rings, "ring"), will,
                     counted(review.replicas_to_move(), "replica"), will);
}

}  // namespace

std::optional<CommandResult> take_cluster_file(Draft& draft, const WaitingCommand& waiting) {
  const Command& command = waiting.command;
  const auto reviewed = draft.awaited(job::ReviewFile{waiting.ticket, command});
  if (!reviewed) return std::nullopt;
  const FileReview& review = **reviewed;
  const std::string& name = command.file->name;
  const std::vector<std::string> objections = review.objections();
  const std::string refusal = fmt::format("{} cannot be applied: {}", name, join(objections, "; "));
  if (command.verb == Verb::kReviewFile) {
    return CommandResult{
        .message = objections.empty() ? name + ": " + outcome_of(review, "would") : refusal,
        .review = *reviewed};
  }
  if (!objections.empty()) throw Refusal(refusal);
  const std::string what = fmt::format("{} is in force: {}", name, outcome_of(review, "will"));
  draft.record(
      {.actor = command.actor, .action = "apply", .reason = with_operators_reason(what, command)});
  for (const planner::RingReview& ring : review.rings) {
    for (const std::string& edit : ring.drift)
      draft.record({.actor = command.actor,
                    .action = "revert",
                    .ring = swift::ring_named(ring.ring),
                    .reason = edit});
  }
  apply_file(draft, command);
  return CommandResult{.message = what, .review = *reviewed};
}

CommandResult forget_cluster_file(Draft& draft, const Command& command) {
  State& state = draft.all.state;
  if (state.applied.file.empty()) throw Refusal("no cluster file is in force");
  const std::string what = state.applied.file->name + " is no longer in force";
  state.applied = {};
  for (Order& order : state.orders) order.from_file = false;
  for (RingDraft& ring : known_rings(draft)) {
    ring.state().conformance = {.needs_ring = ring.state().conformance.needs_ring};
    // What was held for a hand edit must not go on to undo it.
    for (const ring::DeviceId id : ring.state().pinned)
      ring.state().wishes.erase(key_of(*ring.current().builder.devices[id]));
    ring.overturn_plans();
  }
  draft.record(
      {.actor = command.actor, .action = "forget", .reason = with_operators_reason(what, command)});
  return {.message = what + "; the changes that it began go on"};
}

}  // namespace bacos::daemon
