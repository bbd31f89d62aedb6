#include "planner/plan/targets.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "planner/model/demand.h"
#include "planner/model/read_balance.h"
#include "planner/placement/draft.h"
#include "planner/placement/optimiser.h"
#include "planner/rules/bounds.h"
#include "planner/steps/step_walker.h"
#include "ring/metrics.h"
#include "ring/rebalance/weights.h"

namespace bacos::planner {
namespace {

constexpr int kMostPlanRounds = 4;
// Disks whose speeds are within this factor can stand in for each other.
constexpr double kAlikeSpeeds = 1.5;

// By device id. With `spare`, a little is held back: two disks at the limit could not trade.
Counts room_for_arrivals(const ring::Builder& builder, const Disks& disks, const Limits& limits,
                         const std::set<DeviceId>& dead, bool spare) {
  const Space space(builder, disks, dead);
  Counts room(builder.devices.size());
  for (const auto& device : builder.devices) {
    if (!device || device->weight <= 0) continue;
    const std::int64_t all = space.room(device->id, limits.max_fill);
    room[device->id] = spare ? std::max<std::int64_t>(0, all - 1 - all / 32) : all;
  }
  return room;
}

// The proof that a table is safe: the steps themselves are made, and what they reach is kept.
ring::Table reachable(const ring::Builder& builder, const ring::Table& table,
                      const PlanRequest& plan, const std::set<DeviceId>& dead) {
  ring::Builder start = builder;
  start.min_part_hours = 0;
  ring::Builder target = start;
  target.table = table;
  const StepRequest request{.max_moves = SIZE_MAX,
                            .disks = plan.conditions.disks,
                            .policy = plan.conditions.policy,
                            .limits = plan.limits,
                            .dead = dead,
                            .now_s = builder.move_epoch_s,
                            .stop = plan.stop};
  StepWalker walker(start, target, request);
  while (walker.advance()) continue;
  return walker.step().builder.table;
}

// How eager each device is for its replicas' reads.
std::vector<double> read_attraction(const std::vector<Service>& services, const Counts& quotas) {
  std::vector<double> attraction(quotas.size());
  for (std::size_t id = 0; id < quotas.size(); ++id) {
    if (quotas[id] == 0) continue;
    attraction[id] = 1 / (services[id].read_seconds * static_cast<double>(quotas[id]));
  }
  return attraction;
}

// A class that seems to write faster than its rating may not: the run was short, or the queues
// deep. Overloading a small class holds up the whole cluster, while underloading it costs only a
// part of its own speed. Believing it in proportion to its share makes the two mistakes cost about
// the same.
Conditions hedged(Conditions conditions, const std::vector<Service>& services) {
  double all_speed = 0;
  std::map<std::string, double> class_speeds;
  for (const auto& [id, disk] : conditions.disks) {
    if (id >= services.size() || !services[id].measured) continue;
    all_speed += 1 / services[id].write_seconds;
    class_speeds[disk.class_name] += 1 / services[id].write_seconds;
  }
  for (auto& [name, speedup] : conditions.calibration.write_speedups)
    speedup = std::lerp(1.0, speedup, class_speeds[name] / all_speed);
  return conditions;
}

// The fill up to which a disk may grow: with room for the coming data, unless that is already
// running out on another disk.
double lasting_fill(const ring::Builder& builder, const PlanRequest& request) {
  const Limits& limits = request.limits;
  const Space space(builder, request.conditions.disks);
  const Counts counts = counts_of(builder);
  double fill =
      limits.max_fill / (1 + std::max(0.0, request.conditions.daily_growth) * limits.growth_days);
  for (std::size_t id = 0; id < counts.size(); ++id)
    fill = std::max(fill, space.fill(id, counts[id]).value_or(0));
  return std::min(fill, limits.max_fill);
}

std::int64_t move_limit(const ring::Builder& builder, const PlanRequest& request) {
  if (!request.limits.max_bytes) return Space::kNoLimit;
  const std::optional<double> each = Space(builder, request.conditions.disks).replica_bytes();
  if (!each) throw InputError("a limit on the data to move needs the disks' used space");
  return static_cast<std::int64_t>(
      std::min(*request.limits.max_bytes / std::max(*each, 1.0), double{Space::kNoLimit}));
}

bool is_far_from(std::int64_t held, std::int64_t wanted) {
  constexpr double kFarOff = 0.05;
  return static_cast<double>(std::abs(held - wanted)) > 1 + kFarOff * static_cast<double>(wanted);
}

Counts counts_by_weight(const ring::Builder& builder) {
  return ring::surplus_replicas(builder) > 0 ? ring::counts_swift_wants(builder)
                                             : counts_of(builder);
}

// A pinned device keeps its replicas, but for those that its weight has just been lowered to shed.
void hold_pinned(const ring::Builder& builder, const PlanRequest& request, const DomainRules& rules,
                 Bounds& bounds) {
  if (request.pinned.empty()) return;
  const Counts wanted = counts_by_weight(builder);
  for (const DeviceId id : request.pinned) {
    const ring::Device* device = builder.find_device(id);
    if (device == nullptr) continue;
    const auto disk = request.conditions.disks.find(id);
    const bool closed = disk != request.conditions.disks.end() && disk->second.takes_no_data;
    if (device->weight == 0 && !closed) continue;
    const ring::TierId tier = rules.domains().tier_of(id, ring::kDevice);
    const std::int64_t held = bounds.most[tier];
    bounds.least[tier] =
        !closed && is_far_from(held, wanted[id]) ? std::min(held, wanted[id]) : held;
  }
}

struct Round {
  ring::Table table;
  double load = 0;       // the busiest disk's seconds per request
  double best_load = 0;  // that no table can beat
};

// One pass of the programme and the moves that follow it.
Round optimise_once(const ring::Builder& builder, const PlanRequest& request, double most_fill,
                    std::int64_t max_moves) {
  const Limits& limits = request.limits;
  const Conditions& conditions = request.conditions;
  const std::vector<Service> services = services_of(builder, conditions);
  const DomainRules rules(builder.devices, builder.replicas);
  const auto room_below = [&](double fill) {
    Counts room = room_for_arrivals(builder, conditions.disks, {.max_fill = fill}, {}, true);
    for (std::size_t id = 0; id < room.size(); ++id) {
      if (!services[id].measured || request.pinned.contains(id)) room[id] = 0;
    }
    return room;
  };
  Bounds bounds = tier_bounds(builder, rules, room_below(most_fill), limits.allow_dispersion_loss);
  hold_pinned(builder, request, rules, bounds);
  // Heat passes, so it shapes the pairing but not the weights.
  Conditions lasting = conditions;
  lasting.read_heat.clear();
  const Optimum optimum = optimise(
      builder, lasting, rules, bounds,
      {.read_steering = limits.read_steering, .max_moves = max_moves, .stop = request.stop});
  const Counts quotas = round_counts(rules.domains(), optimum.counts);

  Draft draft(builder, rules, room_below(limits.max_fill), request.stop, max_moves);
  meet_quotas(draft, quotas,
              {.attraction = read_attraction(services, quotas),
               .allow_dispersion_loss = limits.allow_dispersion_loss});
  const double load = limits.read_steering ? pair_replicas(draft, conditions,
                                                           optimum.best_load * (1 + kPlanTolerance))
                                           : unsteered_load(draft.ring(), conditions);
  return {draft.ring().table, load, optimum.best_load};
}

std::vector<bool> changing_devices(const ring::Builder& builder, const std::vector<double>& weights,
                                   const std::optional<std::set<DeviceId>>& named) {
  const Counts held = counts_of(builder);
  const Counts wanted = counts_by_weight(builder);
  std::vector<bool> changes(held.size());
  for (const auto& device : builder.devices) {
    if (!device) continue;
    const DeviceId id = device->id;
    const bool is_far = held[id] == 0 || is_far_from(held[id], wanted[id]);
    changes[id] = weights[id] == 0 || weights[id] != device->weight ||
                  (is_far && (!named || named->contains(id)));
  }
  return changes;
}

// Rounded as Swift would, so that its next rebalance agrees. Tiny shares stay exact, since failure
// domains may multiply them, and their rounding with them.
std::vector<double> counts_wished_by(const ring::Builder& builder) {
  constexpr double kLeastRoundedCount = 4;
  const Counts rounded = ring::counts_swift_wants(builder);
  std::vector<double> counts = ring::target_counts(builder);
  for (std::size_t id = 0; id < counts.size(); ++id) {
    if (counts[id] >= kLeastRoundedCount) counts[id] = static_cast<double>(rounded[id]);
  }
  return counts;
}

std::vector<double> read_speeds(const ring::Builder& builder, const Disks& disks) {
  std::vector<double> speeds(builder.devices.size(), 1);
  for (const auto& [id, disk] : disks) {
    if (id < speeds.size() && disk.read_iops > 0) speeds[id] = disk.read_iops;
  }
  return speeds;
}

// The few replicas of a small drain go to disks as fast as those that they leave, although the
// weights would spread them over all.
void favour_alike_disks(std::vector<double>& goals, const Counts& held,
                        const std::vector<double>& speeds, const std::vector<bool>& changes,
                        std::int64_t negligible) {
  double leaving = 0;
  double speed = 0;
  for (std::size_t id = 0; id < goals.size(); ++id) {
    if (!changes[id]) continue;
    const double surplus = static_cast<double>(held[id]) - goals[id];
    leaving += surplus;
    speed += surplus * speeds[id];
  }
  if (leaving < 1 || leaving > static_cast<double>(negligible)) return;
  for (std::size_t id = 0; id < goals.size(); ++id) {
    const double ratio = speeds[id] * leaving / speed;
    if (!changes[id] && goals[id] >= 1 && ratio < kAlikeSpeeds && ratio > 1 / kAlikeSpeeds)
      goals[id] = 1.02 * goals[id] + 2;
  }
}

// A disk that keeps replicas against the weights needs a weight for them.
void weigh_for_what_stays(ring::Builder& target, const ring::Builder& before,
                          const std::set<DeviceId>& dead) {
  const Counts had = counts_of(before);
  const Counts has = counts_of(target);
  for (auto& device : target.devices) {
    if (!device || device->weight > 0 || has[device->id] == 0 || dead.contains(device->id))
      continue;
    device->weight = before.devices[device->id]->weight * static_cast<double>(has[device->id]) /
                     static_cast<double>(had[device->id]);
  }
}

}  // namespace

// Plans again from each result, as an operator might, until that finds next to nothing.
ring::Builder optimised_target(const ring::Builder& builder, const PlanRequest& request) {
  const Space space(builder, request.conditions.disks);
  const double most_fill = lasting_fill(builder, request);
  const std::int64_t max_moves = move_limit(builder, request);
  PlanRequest next = request;
  next.conditions = hedged(request.conditions, services_of(builder, request.conditions));
  ring::Builder target = builder;
  double load = HUGE_VAL;
  for (int count = 0; count < kMostPlanRounds; ++count) {
    const auto moved = static_cast<std::int64_t>(
        count == 0 ? 0 : count_moves(builder.table, target.table, request.conditions.policy));
    const Round round = optimise_once(target, next, most_fill,
                                      max_moves == Space::kNoLimit ? max_moves : max_moves - moved);
    if (round.load * (1 + kPlanTolerance) > load || round.table == target.table) break;
    ring::Table reached = reachable(builder, round.table, request, {});
    const bool whole = count_moves(reached, round.table, request.conditions.policy) == 0;
    if (!whole && count > 0) break;
    target.table = std::move(reached);
    if (whole && round.load < round.best_load * (1 + 2 * kPlanTolerance)) break;
    if (whole) load = round.load;
    next.conditions.disks = space.filled_to(request.conditions.disks, counts_of(target));
  }
  if (target.table == builder.table) return target;
  // A builder that was far from its weights must not pull the plan back towards them.
  const std::int64_t negligible = ring::negligible_surplus(builder);
  ring::weigh_to_table(target, builder,
                       negligible + std::min(ring::surplus_replicas(builder), 4 * negligible - 4),
                       request.pinned);
  return target;
}

WeightedTarget weighted_target(const ring::Builder& builder, const PlanRequest& request,
                               const std::vector<double>& weights, const std::set<DeviceId>& dead,
                               const std::optional<std::set<DeviceId>>& named) {
  const Disks& disks = request.conditions.disks;
  const Limits& limits = request.limits;
  const auto weighted = std::ranges::count_if(weights, [](double weight) { return weight > 0; });
  if (static_cast<std::size_t>(weighted) < builder.table.size()) {
    throw Refusal(fmt::format("{} devices would have a weight, but a partition has {} replicas",
                              weighted, builder.table.size()));
  }
  WeightedTarget target{.builder = builder};
  for (auto& device : target.builder.devices) {
    if (device) device->weight = weights[device->id];
  }
  const std::vector<bool> changes = changing_devices(builder, weights, named);
  const std::int64_t negligible = ring::negligible_surplus(builder);
  const std::vector<double> speeds = read_speeds(builder, disks);
  const std::vector<double> wishes = counts_wished_by(target.builder);
  std::vector<double> refuges = wishes;
  favour_alike_disks(refuges, counts_of(builder), speeds, changes, negligible);

  const DomainRules rules(target.builder.devices, builder.replicas, dead);
  Draft draft(target.builder, rules, room_for_arrivals(target.builder, disks, limits, dead, false),
              request.stop);
  if (!dead.empty()) evacuate_dead(draft, refuges);
  const Bounds bounds =
      tier_bounds(draft.ring(), rules, draft.room(), limits.allow_dispersion_loss);
  std::vector<double> goals = proportional_counts(
      rules.domains(), bounds, wishes, static_cast<double>(ring::entry_count(builder.table)));
  for (std::size_t id = 0; id < goals.size(); ++id) {
    const auto held = static_cast<double>(draft.counts()[id]);
    target.replicas_refused += std::max(0.0, std::floor(goals[id] + 1e-3 - wishes[id]));
    // Another rounding is no reason to move.
    if (changes[id] && weights[id] > 0 && held > 0 && std::abs(goals[id] - held) < 0.999)
      goals[id] = held;
  }
  favour_alike_disks(goals, draft.counts(), speeds, changes, negligible);
  const Counts quotas = round_counts(
      rules.domains(), nearest_counts(rules.domains(), bounds, draft.counts(), goals, changes));
  meet_quotas(draft, quotas,
              {.attraction = speeds,
               .allow_dispersion_loss = limits.allow_dispersion_loss,
               .keep_pairs = true,
               .negligible = negligible - 1});
  finish_drains(draft, quotas, refuges);

  target.builder.table = reachable(builder, draft.ring().table, request, dead);
  const Counts counts = counts_of(target.builder);
  std::int64_t unmoved = 0;
  for (std::size_t id = 0; id < counts.size(); ++id) {
    const std::int64_t slack = weights[id] > 0 ? negligible : 0;
    unmoved += std::max<std::int64_t>(0, counts[id] - quotas[id] - slack);
  }
  target.replicas_refused += static_cast<double>(unmoved);
  weigh_for_what_stays(target.builder, builder, dead);
  const ring::Devices asked_for = target.builder.devices;
  ring::weigh_to_table(target.builder, builder, ring::surplus_replicas(builder) + negligible,
                       request.pinned);
  // Where neither the table nor the weights can be as asked, nothing changes.
  if (target.builder.devices != asked_for && target.builder.table == builder.table)
    target.builder = builder;
  return target;
}

}  // namespace bacos::planner
