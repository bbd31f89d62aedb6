#include "daemon/decide/moves/orders.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/decide/draft/rollouts.h"
#include "daemon/decide/moves/open_work.h"
#include "daemon/situation/forecasts.h"
#include "daemon/situation/gates.h"

namespace bacos::daemon {
namespace {

// Estimates err, and a lease that ends early costs less than one that ends late.
constexpr double kLeaseSafetyFactor = 2;
// Twice a short estimate leaves no room for one slow pass or check.
constexpr double kLeaseReserveSeconds = 60;

// An evacuation also takes over from a rollout that began while it was still being planned.
bool gives_way(const Rollout& active, bool to_evacuation) {
  return active.kind == RolloutKind::kBalance ||
         (to_evacuation && active.kind != RolloutKind::kEvacuate);
}

bool have_joined(const RingSituation& ring, const job::PlanOrders& request) {
  return ring.state().is_settled() && std::ranges::all_of(request.weights, [&](const auto& wish) {
           return wish.second > 0 && is_met(ring, wish.first, wish.second);
         });
}

void forget_met_wishes(RingDraft& ring) {
  const bool is_at_rest = ring.state().active_rollout() == nullptr;
  std::erase_if(ring.state().wishes, [&](const auto& entry) {
    const auto& [disk, wish] = entry;
    const std::vector<ring::DeviceId> ids = ring.current().devices_on(disk);
    return ids.empty() || (is_at_rest && !wish.removes && is_met(ring, ids.front(), wish.weight));
  });
}

// With the lost copies on their way, the other changes must pass the gates like any.
void go_on_after_evacuation(RingDraft& ring) {
  Rollout* rollout = ring.state().active_rollout();
  if (rollout == nullptr || !rollout->with_orders) return;
  if (rollout->steps.empty() || has_copies_to_restore(ring, *rollout)) return;
  if (ring.state().paused) {
    if (!ring.memory().transit.arrived_s) return;  // a pause would stop the mover
    rollout->phase = RolloutPhase::kPaused;
  }
  rollout->kind = RolloutKind::kOrders;
  rollout->with_orders = false;
  ring.overturn_plans();
}

// Why a disk that the daemon's rings are done with is still needed. None until a worker has looked.
std::optional<std::string> obstacle_to_unplugging(const Draft& draft, const Order& order) {
  if (order.fulfilled) return "";
  const auto job = draft.finished<job::InspectDisks>();
  if (!job || !job->result.contains(order.disk) || job->then.live_rings() != draft.all.live_rings())
    return std::nullopt;
  return job->result.at(order.disk);
}

// Returns whether the disk should be inspected.
bool review_leaving(Draft& draft, Order& order) {
  const bool released = std::ranges::all_of(known_rings(draft.all), [&](const RingSituation& ring) {
    return has_let_go(ring, order.disk) &&
           (order.fulfilled || !is_to_be_refilled(ring, order.disk));
  });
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
  const double needed_seconds =
      kLeaseSafetyFactor * drain_seconds(draft.all, order.disk) + kLeaseReserveSeconds;
  if (draft.all.facts.now.unix_s + needed_seconds < *order.expires_s) return;
  order.kind = OrderKind::kDrain;
  order.fulfilled = false;
  for (RingDraft& ring : known_rings(draft)) ring.state().wishes.erase(order.disk);
  draft.record({.actor = kSelf,
                .action = "drain",
                .reason = fmt::format("the lease of {} ends at {}", order.disk.text(),
                                      format_utc(*order.expires_s))});
  replan_for(draft, order.disk, kSelf);
}

}  // namespace

void review_orders(Draft& draft) {
  const std::vector<RingSituation> rings = known_rings(draft.all);
  if (balanced_rings(draft.all).size() < draft.all.config().policies.size()) return;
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
  forget_met_wishes(ring);
  go_on_after_evacuation(ring);
  Ordering& ordering = ring.memory().ordering;
  const OpenWork work = open_work(ring);
  if (work.empty()) ordering.obstacle.clear();
  const Rollout* active = ring.state().active_rollout();
  const bool evacuates = !work.request.dead.empty();
  if (work.empty() || (active != nullptr && !gives_way(*active, evacuates))) return;
  const auto job = ring.finished_in_time<job::PlanOrders>();
  const std::size_t disks = work.request.weights.size() + work.request.dead.size();
  if (!job || job->request != work.request) {
    if (disks > ordering.disks_planned || !ring.is_waiting(ordering.next_plan))
      ring.start(work.request);
    return;
  }
  ordering = {.next_plan = ring.backoff(ring.config().balance.plan_seconds),
              .disks_planned = disks};
  const std::string aim = job->result.leaves_dead
                              ? OpenWork{.for_others = work.for_others}.aim(true)
                              : work.aim(job->result.with_weights);
  if (job->result.target.empty()) {
    // The rollout that ramped them in may have been cancelled after its last step.
    if (!evacuates && have_joined(ring, work.request)) return fulfil_joins(ring);
    ordering.obstacle = fmt::format("cannot {}: {}", aim, job->result.obstacle);
    return;
  }
  const bool restores = evacuates && !job->result.leaves_dead;
  if (job->result.leaves_dead) {
    ordering.obstacle = fmt::format("cannot {}: {}", work.aim(false), job->result.obstacle);
    if (active != nullptr && !gives_way(*active, false)) return;
  }
  // A pause still holds for the other changes.
  if (restores && work.for_others.empty()) ring.state().paused = false;
  const std::string& shortfall = job->result.shortfall;
  start_rollout(ring,
                {.kind = restores ? RolloutKind::kEvacuate : RolloutKind::kOrders,
                 .target = job->result.target,
                 .actor = kSelf,
                 .reason = shortfall.empty() ? aim : fmt::format("{}; but {}", aim, shortfall),
                 .with_orders = restores && job->result.with_weights});
}

void await_look_at_newcomers(RingDraft& ring) {
  ring.memory().ordering.informed_cycle =
      ring.observed().cycle + (ring.draft.is_running<job::Observe>() ? 2 : 1);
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
  ring.state().conformance.needs_placing = false;
  // From here on the planner decides its weight, unless it has to be given back.
  std::erase_if(orders, [](const Order& order) {
    return order.kind == OrderKind::kJoin && order.fulfilled && !order.expires_s;
  });
}

bool has_open_orders(const RingSituation& ring) {
  return !open_work(ring).empty() || !ring.state().wishes.empty();
}

}  // namespace bacos::daemon
