#include "daemon/decide/moves/orders.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/decide/draft/rollouts.h"
#include "daemon/situation/forecasts.h"

namespace bacos::daemon {
namespace {

// Estimates err, and a lease that ends early costs less than one that ends late.
constexpr double kLeaseSafetyFactor = 2;

struct Wishes {
  std::map<ring::DeviceId, double> weights;
  std::vector<std::string> phrases;
  bool evacuates = false;
};

// Dead disks come first, and alone: their rollout passes gates that others must wait for.
Wishes open_wishes(const RingSituation& ring) {
  const StoredBuilder& current = ring.current();
  const bool can_measure = ring.config().classify.automatic && ring.config().agents.enabled;
  Wishes ordinary;
  Wishes urgent{.evacuates = true};
  for (const Order& order : ring.all.state.orders) {
    for (const ring::DeviceId id : current.devices_on(order.disk)) {
      const bool joins = order.kind == OrderKind::kJoin;
      const bool open = joins ? !order.fulfilled && order.ring == ring.id() &&
                                    (!can_measure || ring.observed().ratings->knows(order.disk))
                              : current.replicas[id] > 0 || current.builder.devices[id]->weight > 0;
      if (!open) continue;
      Wishes& wishes = order.kind == OrderKind::kEvacuate ? urgent : ordinary;
      wishes.weights[id] = joins ? order.weight : 0;
      if (wishes.phrases.size() < 3) {
        wishes.phrases.push_back(fmt::format("{} {} for {}", joins ? "ramp in" : "empty",
                                             order.disk.text(), order.actor));
      }
    }
  }
  return urgent.weights.empty() ? ordinary : urgent;
}

// As by a rollout that began while the evacuation was still being planned, or could not be.
bool is_kept_waiting(const Wishes& wishes, const Rollout& active) {
  return wishes.evacuates && active.kind != RolloutKind::kEvacuate;
}

bool have_joined(const RingSituation& ring, const Wishes& wishes) {
  return ring.state().is_settled() && std::ranges::all_of(wishes.weights, [&](const auto& wish) {
           return wish.second > 0 &&
                  ring.current().builder.devices[wish.first]->weight == wish.second;
         });
}

bool holds_replicas(const auto& stored, const DiskKey& disk) {
  return std::ranges::any_of(stored.devices_on(disk),
                             [&](ring::DeviceId id) { return stored.replicas[id] > 0; });
}

bool is_empty_everywhere(const Situation& all, const DiskKey& disk) {
  return std::ranges::all_of(known_rings(all), [&](const RingSituation& ring) {
    const RingState& state = ring.state();
    if (ring.current().devices_on(disk).empty()) return true;
    if (state.live_ring.empty() || holds_replicas(ring.current(), disk) ||
        holds_replicas(*state.live_ring, disk))
      return false;
    const Arrival& awaited = *ring.memory().transit.probing.awaited;
    // Of a move from before the first start, nobody knows which disk has data to hand over.
    const auto has_unknown_sender = [](const WatchedPartition& entry) {
      return entry.receivers.empty() && entry.leavers.empty();
    };
    if (state.settled_ring.empty() && std::ranges::any_of(awaited.waiting(), has_unknown_sender))
      return false;
    return std::ranges::none_of(state.live_ring->devices_on(disk),
                                [&](ring::DeviceId id) { return awaited.is_leaving(id); });
  });
}

// Why a disk that the balanced rings are done with is still needed. None until a worker has looked.
std::optional<std::string> obstacle_to_unplugging(const Draft& draft, const Order& order) {
  if (order.fulfilled) return "";
  const auto job = draft.finished<job::InspectDisks>();
  if (!job || !job->result.contains(order.disk) || job->then.live_rings() != draft.all.live_rings())
    return std::nullopt;
  return job->result.at(order.disk);
}

// Returns whether the disk should be inspected.
bool review_leaving(Draft& draft, Order& order) {
  const bool released = is_empty_everywhere(draft.all, order.disk);
  const std::optional<std::string> obstacle = released ? obstacle_to_unplugging(draft, order) : "";
  // Asking reads every ring, and the answer may stay the same for days.
  if (!obstacle)
    return order.obstacle.empty() ||
           draft.all.memory.inspected_window != draft.all.observed().windows;
  order.obstacle = *obstacle;
  const bool empty = released && obstacle->empty();
  if (empty != std::exchange(order.fulfilled, empty)) {
    draft.record({.actor = kSelf,
                  .action = empty ? "safe_to_unplug" : "in_use",
                  .reason = order.disk.text() + (empty ? " is empty" : " holds replicas again")});
  }
  return false;
}

void review_lease(Draft& draft, Order& order) {
  if (!order.expires_s) return;
  const double needed_seconds = kLeaseSafetyFactor * drain_seconds(draft.all, order.disk);
  if (draft.all.facts.now.unix_s + needed_seconds < *order.expires_s) return;
  order.kind = OrderKind::kDrain;
  order.fulfilled = false;
  draft.record({.actor = kSelf,
                .action = "drain",
                .reason = fmt::format("the lease of {} ends at {}", order.disk.text(),
                                      format_utc(*order.expires_s))});
  replan_for(draft, order.disk, kSelf);
}

}  // namespace

void review_orders(Draft& draft) {
  const std::vector<RingSituation> rings = known_rings(draft.all);
  if (rings.size() < draft.all.config().policies.size()) return;
  std::vector<Order>& orders = draft.all.state.orders;
  // A dead disk that is still in the live ring must stay known as dead.
  std::erase_if(orders, [&](const Order& order) {
    return std::ranges::all_of(rings, [&](const RingSituation& ring) {
      return ring.current().devices_on(order.disk).empty() && ring.state().is_settled() &&
             ring.state().live_ring->devices_on(order.disk).empty();
    });
  });
  job::InspectDisks inspection;
  for (Order& order : orders) {
    if (order.kind == OrderKind::kJoin) {
      review_lease(draft, order);
    } else if (review_leaving(draft, order)) {
      inspection.disks[order.disk] =
          order.kind == OrderKind::kEvacuate && !draft.all.observed().is_mounted(order.disk);
    }
  }
  if (!inspection.disks.empty() && draft.start(std::move(inspection)))
    draft.all.memory.inspected_window = draft.all.observed().windows;
}

void pursue_orders(RingDraft& ring) {
  Ordering& ordering = ring.memory().ordering;
  const Wishes wishes = open_wishes(ring);
  if (wishes.weights.empty()) ordering.obstacle.clear();
  const Rollout* active = ring.state().active_rollout();
  if (wishes.weights.empty() || (active != nullptr && active->kind != RolloutKind::kBalance &&
                                 !is_kept_waiting(wishes, *active)))
    return;
  const auto job = ring.finished_in_time<job::PlanOrders>();
  if (!job || job->request.weights != wishes.weights) {
    if (!ring.is_waiting(ordering.next_plan)) ring.start(job::PlanOrders{wishes.weights});
    return;
  }
  ordering = {.next_plan = ring.backoff(ring.config().balance.plan_seconds)};
  const std::string aim = join(wishes.phrases, ", ");
  if (job->result.target.empty()) {
    // The rollout that ramped them in may have been cancelled after its last step.
    if (have_joined(ring, wishes)) return fulfil_joins(ring);
    ordering.obstacle = fmt::format("cannot {}: {}", aim, job->result.obstacle);
    return;
  }
  start_rollout(ring, {.kind = wishes.evacuates ? RolloutKind::kEvacuate : RolloutKind::kOrders,
                       .target = job->result.target,
                       .actor = kSelf,
                       .reason = aim});
}

void fulfil_joins(RingDraft& ring) {
  const ring::Builder& builder = ring.current().builder;
  std::vector<Order>& orders = ring.draft.all.state.orders;
  for (Order& order : orders) {
    if (order.kind != OrderKind::kJoin || order.ring != ring.id()) continue;
    for (const ring::DeviceId id : ring.current().devices_on(order.disk)) {
      order.fulfilled |= builder.devices[id]->weight > 0;
    }
  }
  // From here on the planner decides its weight, unless it has to be given back.
  std::erase_if(orders, [](const Order& order) {
    return order.kind == OrderKind::kJoin && order.fulfilled && !order.expires_s;
  });
}

bool has_open_orders(const RingSituation& ring) {
  return !open_wishes(ring).weights.empty();
}

}  // namespace bacos::daemon
