#include "planner/plan/targets.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "planner/model/demand.h"
#include "planner/placement/draft.h"
#include "planner/placement/optimiser.h"
#include "planner/rules/bounds.h"
#include "planner/steps/step_walker.h"

namespace bacos::planner {
namespace {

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

}  // namespace

void weigh_by_counts(ring::Builder& builder, const std::vector<double>& counts,
                     const std::set<DeviceId>& pinned) {
  const auto reweighed = [&](const std::optional<ring::Device>& device) {
    return device && device->weight > 0 && counts[device->id] > 0 && !pinned.contains(device->id);
  };
  double weight = 0;
  double replicas = 0;
  for (const auto& device : builder.devices) {
    if (!reweighed(device)) continue;
    weight += device->weight;
    replicas += counts[device->id];
  }
  for (auto& device : builder.devices) {
    if (!reweighed(device)) continue;
    const double exact = weight * counts[device->id] / replicas;
    const double six_digits = std::pow(10, 5 - std::floor(std::log10(exact)));
    device->weight = std::round(exact * six_digits) / six_digits;
  }
}

ring::Builder optimised_target(const ring::Builder& builder, const PlanRequest& request) {
  const Limits& limits = request.limits;
  const std::vector<Service> services = services_of(builder, request.conditions);
  const Conditions conditions = hedged(request.conditions, services);
  const DomainRules rules(builder.devices, builder.replicas);
  Counts room = room_for_arrivals(builder, conditions.disks, limits, {}, true);
  for (std::size_t id = 0; id < room.size(); ++id) {
    if (!services[id].measured || request.pinned.contains(id)) room[id] = 0;
  }
  Bounds bounds = tier_bounds(builder, rules, room, limits.allow_dispersion_loss);
  for (const DeviceId id : request.pinned) {
    const ring::Device* device = builder.find_device(id);
    if (device == nullptr || device->weight == 0) continue;
    const ring::TierId tier = rules.domains().tier_of(id, ring::kDevice);
    bounds.least[tier] = bounds.most[tier];
  }
  // Heat passes, so it shapes the pairing but not the weights.
  Conditions lasting = conditions;
  lasting.read_heat.clear();
  const Optimum optimum =
      optimise(builder, lasting, rules, bounds, limits.read_steering, request.stop);
  const Counts quotas = round_counts(rules.domains(), optimum.counts);

  Draft draft(builder, rules, room, request.stop);
  meet_quotas(draft, quotas, read_attraction(services, quotas), limits.allow_dispersion_loss);
  if (limits.read_steering) {
    pair_replicas(draft, conditions, optimum.best_load * (1 + kPlanTolerance));
  }
  ring::Builder target = builder;
  target.table = reachable(builder, draft.ring().table, request, {});
  const Counts counts = counts_of(target);
  if (counts != counts_of(builder))
    weigh_by_counts(target, {counts.begin(), counts.end()}, request.pinned);
  return target;
}

WeightedTarget weighted_target(const ring::Builder& builder, const PlanRequest& request,
                               const std::vector<double>& weights, const std::set<DeviceId>& dead) {
  const Conditions& conditions = request.conditions;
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
  const DomainRules rules(target.builder.devices, builder.replicas, dead);
  Draft draft(target.builder, rules,
              room_for_arrivals(target.builder, conditions.disks, limits, dead, false),
              request.stop);
  evacuate_dead(draft);

  const auto entries = static_cast<double>(ring::entry_count(builder.table));
  const auto counts_within = [&](const Counts& room, bool allow_dispersion_loss) {
    const Bounds bounds = tier_bounds(draft.ring(), rules, room, allow_dispersion_loss);
    return proportional_counts(rules.domains(), bounds, weights, entries);
  };
  target.counts = counts_within(draft.room(), limits.allow_dispersion_loss);
  meet_quotas(draft, round_counts(rules.domains(), target.counts),
              std::vector<double>(weights.size(), 1), limits.allow_dispersion_loss);
  const std::vector<double> asked = counts_within(Counts(weights.size(), Space::kNoLimit), true);

  target.builder.table = reachable(builder, draft.ring().table, request, dead);
  const Counts counts = counts_of(target.builder);
  for (std::size_t id = 0; id < counts.size(); ++id) {
    const auto count = static_cast<double>(counts[id]);
    target.replicas_refused += std::max(0.0, count - std::ceil(asked[id] - 1e-3));
    if (std::abs(count - target.counts[id]) >= 1) target.counts[id] = count;
  }
  return target;
}

}  // namespace bacos::planner
