#include "daemon/decide/orders.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/error.h"
#include "base/text.h"
#include "daemon/decide/conditions.h"
#include "daemon/decide/durations.h"
#include "daemon/decide/rollouts.h"

namespace bacos::daemon {
namespace {

// Estimates err, and a lease that ends early costs less than one that ends late.
constexpr double kLeaseSafetyFactor = 2;

std::vector<ring::DeviceId> devices_on(const ring::Ring& ring, const DiskKey& disk) {
  std::vector<ring::DeviceId> ids;
  for (const std::optional<ring::Device>& device : ring.devices) {
    if (device && device->device == disk.device && device->ip == disk.host)
      ids.push_back(device->id);
  }
  return ids;
}

std::size_t replicas_on(const PolicyContext& context, const DiskKey& disk) {
  std::size_t replicas = 0;
  for (const ring::DeviceId id : devices_on(context.current().builder, disk)) {
    replicas += context.current().replicas[id];
  }
  return replicas;
}

struct Wishes {
  std::map<ring::DeviceId, double> weights;
  std::vector<std::string> phrases;
  bool evacuates = false;
};

// Dead disks come first, and alone: their rollout passes gates that others must wait for.
Wishes open_wishes(const PolicyContext& context) {
  const StoredBuilder& current = context.current();
  const bool can_measure = context.config.classify.automatic && context.config.agents.enabled;
  Wishes ordinary;
  Wishes urgent{.evacuates = true};
  for (const Order& order : context.ledger.state().orders) {
    for (const ring::DeviceId id : devices_on(current.builder, order.disk)) {
      const bool joins = order.kind == OrderKind::kJoin;
      const bool open = joins ? !order.fulfilled && order.policy == context.index() &&
                                    (!can_measure || context.seen.catalogue().knows(order.disk))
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

bool is_empty_everywhere(const Context& context, const Order& order) {
  for (const PolicyContext& policy : known_policies(context)) {
    if (devices_on(policy.current().builder, order.disk).empty()) continue;
    if (replicas_on(policy, order.disk) > 0 || policy.state().settled_ring.empty()) return false;
    for (const BlobId& id : {policy.state().live_ring, policy.state().settled_ring}) {
      const StoredRing& stored = context.ledger.ring(id);
      for (const ring::DeviceId device : devices_on(stored.ring, order.disk)) {
        if (stored.replicas[device] > 0) return false;
      }
    }
  }
  return true;
}

bool review_leaving(const Context& context, Order& order) {
  // Asking reads every ring, and the answer may stay the same for days.
  if (!order.obstacle.empty() && !context.seen.window_just_ended()) return false;
  const bool released = is_empty_everywhere(context, order);
  const DiskStatus* status = context.seen.disk(order.disk);
  const bool gone = order.kind == OrderKind::kEvacuate && (status == nullptr || !status->mounted);
  const std::string obstacle =
      released && !order.fulfilled && !gone ? context.cluster.why_in_use(order.disk) : "";
  const bool other_obstacle = std::exchange(order.obstacle, obstacle) != obstacle;
  const bool empty = released && obstacle.empty();
  if (empty == std::exchange(order.fulfilled, empty)) return other_obstacle;
  context.ledger.record(
      {.actor = kSelf,
       .action = empty ? "safe_to_unplug" : "in_use",
       .reason = order.disk.text() + (empty ? " is empty" : " holds replicas again")});
  return true;
}

double seconds_to_empty(const PolicyContext& context, ring::DeviceId id) {
  if (const Rollout* active = context.state().active_rollout()) {
    const auto holds = [&](const BlobId& builder) {
      const std::vector<std::size_t>& replicas = context.ledger.builder(builder).replicas;
      return id < replicas.size() && replicas[id] > 0;
    };
    if (holds(active->origin) && !holds(active->target)) {
      const std::optional<planner::Forecast> forecast = forecast_rollout(context);
      if (forecast && forecast->complete) return forecast->seconds;
    }
  }
  return estimate_drain_seconds(context, id);
}

bool review_lease(const Context& context, Order& order) {
  if (!order.expires_s) return false;
  const double needed_seconds = kLeaseSafetyFactor * drain_seconds(context, order.disk);
  if (context.clock.unix_seconds() + needed_seconds < *order.expires_s) return false;
  order.kind = OrderKind::kDrain;
  order.fulfilled = false;
  context.ledger.record({.actor = kSelf,
                         .action = "drain",
                         .reason = fmt::format("the lease of {} ends at {}", order.disk.text(),
                                               format_utc(*order.expires_s))});
  replan_for(context, order.disk, kSelf);
  return true;
}

}  // namespace

void review_orders(const Context& context) {
  const std::vector<PolicyContext> policies = known_policies(context);
  if (policies.size() < context.config.policies.size()) return;
  std::vector<Order>& orders = context.ledger.state().orders;
  // A dead disk that is still in the live ring must stay known as dead.
  const auto is_gone = [&](const Order& order) {
    return std::ranges::all_of(policies, [&](const PolicyContext& policy) {
      return devices_on(policy.current().builder, order.disk).empty() && policy.is_settled() &&
             devices_on(context.ledger.ring(policy.state().live_ring).ring, order.disk).empty();
    });
  };
  bool changed = std::erase_if(orders, is_gone) > 0;
  for (Order& order : orders) {
    changed |= order.kind == OrderKind::kJoin ? review_lease(context, order)
                                              : review_leaving(context, order);
  }
  if (changed) context.ledger.commit();
}

void pursue_orders(const PolicyContext& context) {
  PolicyMemory& memory = context.memory();
  const Wishes wishes = open_wishes(context);
  if (wishes.weights.empty()) memory.report.blocked_order.clear();
  const Rollout* active = context.state().active_rollout();
  if (wishes.weights.empty() || (active != nullptr && active->kind != RolloutKind::kBalance) ||
      context.clock.steady_seconds() < memory.order_again_s) {
    return;
  }
  memory.order_again_s = context.clock.steady_seconds() + context.config.balance.plan_seconds;
  const planner::Workload workload =
      planner_workload(context.seen.workload().recent(context.index()));
  planner::Plan plan;
  try {
    plan = planner::plan_device_weights(context.current().builder,
                                        {.conditions = observed_conditions(context, workload),
                                         .limits = context.config.balance.limits},
                                        wishes.weights, dead_devices(context));
  } catch (const Error& refusal) {
    plan.reason = refusal.what();
  }
  if (plan.outcome != planner::Outcome::kRebalance) {
    plan.warnings.insert(plan.warnings.begin(), plan.reason);
    memory.report.blocked_order =
        fmt::format("cannot {}: {}", join(wishes.phrases, ", "), join(plan.warnings, "; "));
    return;
  }
  memory.report.blocked_order.clear();
  start_rollout(context, {.kind = wishes.evacuates ? RolloutKind::kEvacuate : RolloutKind::kOrders,
                          .target = context.ledger.put(plan.target),
                          .actor = kSelf,
                          .reason = join(wishes.phrases, ", ")});
  context.ledger.commit();
}

void fulfil_joins(const PolicyContext& context) {
  const ring::Builder& builder = context.current().builder;
  std::vector<Order>& orders = context.ledger.state().orders;
  for (Order& order : orders) {
    if (order.kind != OrderKind::kJoin || order.policy != context.index()) continue;
    for (const ring::DeviceId id : devices_on(builder, order.disk)) {
      order.fulfilled |= builder.devices[id]->weight > 0;
    }
  }
  // From here on the planner decides its weight, unless it has to be given back.
  std::erase_if(orders, [](const Order& order) {
    return order.kind == OrderKind::kJoin && order.fulfilled && !order.expires_s;
  });
}

bool has_open_orders(const PolicyContext& context) {
  return !open_wishes(context).weights.empty();
}

void replan_for(const Context& context, const DiskKey& disk, const std::string& actor) {
  for (const PolicyContext& policy : known_policies(context)) {
    if (devices_on(policy.current().builder, disk).empty()) continue;
    end_rollout(policy, RolloutPhase::kCancelled, actor, "planned again for " + disk.text());
    policy.state().proposal.reset();
    policy.memory().order_again_s = 0;
  }
}

void withdraw_order(const Context& context, const DiskKey& disk, const std::string& actor) {
  const auto is_its = [&](const Order& order) { return order.disk == disk; };
  if (std::erase_if(context.ledger.state().orders, is_its) == 0) return;
  context.ledger.record(
      {.actor = actor, .action = "withdraw", .reason = "the order for " + disk.text()});
  replan_for(context, disk, actor);
}

double drain_seconds(const Context& context, const DiskKey& disk) {
  // Each policy counts all the bytes on a disk as its own, so their times do not add up.
  double seconds = 0;
  for (const PolicyContext& policy : known_policies(context)) {
    for (const ring::DeviceId id : devices_on(policy.current().builder, disk))
      seconds = std::max(seconds, seconds_to_empty(policy, id));
  }
  return seconds;
}

}  // namespace bacos::daemon
