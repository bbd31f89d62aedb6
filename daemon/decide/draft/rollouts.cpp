#include "daemon/decide/draft/rollouts.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/situation/awaited.h"
#include "daemon/situation/conformance.h"
#include "daemon/situation/forecasts.h"
#include "ring/asked_weight.h"

namespace bacos::daemon {
namespace {

constexpr std::size_t kKeptRollouts = 10;
constexpr std::size_t kKeptDeclinedTargets = 8;

void forget_builders(RingState& state) {
  for (Rollout& rollout : state.rollouts) {
    rollout.origin = {};
    rollout.before_last_step = {};
    rollout.target = {};
  }
}

}  // namespace

Rollout& start_rollout(RingDraft& ring, const RolloutRequest& request) {
  RingState& state = ring.state();
  const RolloutConfig& config = ring.config().rollout;

  const std::int64_t id = ++ring.draft.all.state.last_id;
  end_rollout(ring, RolloutPhase::kCancelled, request.actor,
              fmt::format("replaced by rollout {}", id));
  // A pause holds until an operator acts, but lost copies do not wait for it.
  if (request.actor != kSelf) state.paused = false;
  const bool is_paused = state.paused && request.kind != RolloutKind::kEvacuate;
  Rollout rollout{
      .id = id,
      .kind = request.kind,
      .phase = is_paused ? RolloutPhase::kPaused : RolloutPhase::kRunning,
      .actor = request.actor,
      .reason = request.reason,
      .started_s = ring.now().unix_s,
      .alpha = request.alpha.value_or(request.automatic_alpha ? kFirstAutomaticAlpha
                                                              : first_alpha(config)),
      .automatic_alpha = request.automatic_alpha || (!request.alpha && !config.alpha),
      .may_lose_domains = ring.limits().allow_dispersion_loss || request.may_lose_domains,
      .with_orders = request.with_orders,
      .total_moves = planner::count_moves(
          ring.current().builder.table, request.target->builder.table, planner_policy(ring.policy)),
      .origin = state.builder,
      .target = request.target};
  const std::optional<double> files_alpha = alpha_in_file(ring, rollout.total_moves);
  if (files_alpha && !request.alpha && !request.automatic_alpha) {
    rollout.alpha = *files_alpha;
    rollout.automatic_alpha = false;
  }
  ring.record(request.actor, request.kind == RolloutKind::kRollback ? "rollback" : "start",
              fmt::format("rollout {} moves {}: {}", id, counted(rollout.total_moves, "replica"),
                          request.reason));
  forget_builders(state);
  state.proposal.reset();
  if (state.rollouts.size() >= kKeptRollouts) state.rollouts.erase(state.rollouts.begin());
  ring.overturn_plans();
  return state.rollouts.emplace_back(std::move(rollout));
}

void end_rollout(RingDraft& ring, RolloutPhase phase, const std::string& actor,
                 const std::string& reason) {
  Rollout* rollout = ring.state().active_rollout();
  if (rollout == nullptr) return;
  rollout->phase = phase;
  rollout->outline.reset();
  rollout->ended_s = ring.now().unix_s;
  const char* action = phase == RolloutPhase::kDone     ? "finish"
                       : phase == RolloutPhase::kUndone ? "undo"
                                                        : "cancel";
  ring.record(actor, action, fmt::format("rollout {}: {}", rollout->id, reason));
  ring.overturn_plans();
}

void abandon_plans(RingDraft& ring, const std::string& reason) {
  end_rollout(ring, RolloutPhase::kCancelled, kSelf, reason);
  forget_builders(ring.state());
  ring.state().proposal.reset();
  ring.overturn_plans();
}

void decline_target(RingDraft& ring, const BuilderBlob& target) {
  auto& declined = ring.state().declined_targets;
  declined.push_back(target->replicas);
  if (declined.size() > kKeptDeclinedTargets) declined.erase(declined.begin());
}

bool targets_alike(const std::vector<std::size_t>& one, const std::vector<std::size_t>& other,
                   std::size_t moves) {
  if (one.size() != other.size()) return false;
  std::size_t surplus = 0;
  for (std::size_t id = 0; id < one.size(); ++id) surplus += one[id] - std::min(one[id], other[id]);
  return 4 * surplus <= moves;
}

void replan_for(Draft& draft, const DiskKey& disk, const std::string& actor) {
  for (RingDraft& ring : known_rings(draft)) {
    if (ring.current().devices_on(disk).empty()) continue;
    end_rollout(ring, RolloutPhase::kCancelled, actor, "planned again for " + disk.text());
    ring.state().proposal.reset();
    ring.overturn_plans();
  }
}

void place_order(Draft& draft, Order order) {
  if (const Order* earlier = draft.all.state.find_order(order.disk))
    order.former_weights = earlier->former_weights;
  for (RingDraft& ring : known_rings(draft)) {
    if (order.kind == OrderKind::kJoin && order.ring != ring.id()) continue;
    const auto wish = ring.state().wishes.find(order.disk);
    const bool has_wish = wish != ring.state().wishes.end();
    for (const ring::DeviceId id : ring.current().devices_on(order.disk)) {
      const double weight = has_wish && wish->second.weight > 0
                                ? wish->second.weight
                                : ring::asked_weight(*ring.current().builder.devices[id]);
      if (weight > 0) order.former_weights.try_emplace(ring.id(), weight);
    }
    if (has_wish && (!wish->second.removes || order.kind == OrderKind::kJoin))
      ring.state().wishes.erase(wish);
  }
  std::vector<Order>& orders = draft.all.state.orders;
  std::erase_if(orders, [&](const Order& earlier) { return earlier.disk == order.disk; });
  replan_for(draft, order.disk, order.actor);
  orders.push_back(std::move(order));
}

void withdraw_order(Draft& draft, const DiskKey& disk, const std::string& actor) {
  const auto is_its = [&](const Order& order) { return order.disk == disk; };
  if (std::erase_if(draft.all.state.orders, is_its) == 0) return;
  for (RingDraft& ring : known_rings(draft)) {
    std::erase_if(ring.state().wishes, [&](const auto& wish) {
      return wish.first == disk || wish.second.takes_over == disk;
    });
  }
  draft.record({.actor = actor, .action = "withdraw", .reason = "the order for " + disk.text()});
  replan_for(draft, disk, actor);
}

void replace_builder(RingDraft& ring, BuilderBlob builder) {
  RingState& state = ring.state();
  state.past_digests.add(builder.id());
  state.past_digests.add(builder->table_digest);
  state.builder = std::move(builder);
  ring.overturn_plans();
}

void replace_live_ring(RingDraft& ring, RingBlob file, bool ours) {
  RingState& state = ring.state();
  const bool has_past =
      !state.live_ring.empty() && state.live_ring->ring.part_power == file->ring.part_power;
  const Arrival awaited = has_past ? awaited_partitions(ring)->after_change(
                                         state.live_ring->ring, file->ring, ring.now().steady_s)
                                   : recently_moved(ring, file->ring);
  state.awaited = blob_of(awaited.awaited());
  state.accepted.clear();
  state.past_digests.add(file->md5);
  state.live_ring = std::move(file);
  state.live_ring_is_ours = ours;
}

}  // namespace bacos::daemon
