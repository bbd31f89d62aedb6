#include "planner/plan/plan.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/text.h"
#include "planner/placement/optimiser.h"
#include "planner/plan/gain.h"
#include "planner/plan/plan_assembler.h"
#include "planner/plan/targets.h"
#include "planner/plan/warnings.h"
#include "planner/steps/steps.h"
#include "ring/check.h"
#include "ring/naming.h"
#include "ring/rebalance/rebalance.h"

namespace bacos::planner {
namespace {

// A ring this close to the matrix's weights, as a share of its replicas, is left alone.
constexpr double kCloseToWeights = 0.01;
constexpr double kLeastClassWeight = 1e-6;

void require_plannable(const ring::Builder& builder, const Limits& limits) {
  if (const auto why = ring::why_frozen(builder)) throw Refusal(*why);
  if (builder.table.empty()) throw InputError("the builder has no ring yet: rebalance it first");
  const std::vector<std::string> faults = ring::faults(builder);
  if (!faults.empty()) throw InputError("the builder is faulty: " + faults.front());
  if (!std::ranges::equal(builder.table, ring::row_lengths(builder.part_power, builder.replicas),
                          {}, [](const ring::Row& row) { return row.size(); })) {
    throw Refusal("the replica count has changed: rebalance the builder first");
  }
  if (!(limits.max_fill > 0 && limits.max_fill <= 1)) {
    throw InputError("the fill limit must be above 0 and at most 100%");
  }
}

void require_no_removals(const ring::Builder& builder) {
  if (builder.removed_devices.empty()) return;
  throw Refusal("devices have been removed from the builder: rebalance it first");
}

double peak_of(const Plan& plan) {
  return plan.after.prediction.peak_requests_per_second;
}

std::string gain_text(const Prediction& before, const Prediction& after, const Workload& workload) {
  const double at_peak = after.peak_requests_per_second / before.peak_requests_per_second;
  if (workload.requests_per_second > 0)
    return fmt::format("{:.2f} times the peak throughput", at_peak);
  return fmt::format("{:.2f} times the throughput at this load and {:.2f} times at peak",
                     speedup(before, after, workload), at_peak);
}

// The model must not fill what it cannot see.
PlanRequest with_sizeless_disks_closed(PlanRequest request) {
  for (auto& [id, disk] : request.conditions.disks) disk.takes_no_data |= disk.capacity_bytes <= 0;
  return request;
}

// Idle disks alone are not enough: a few clients that never pause may still feel faster ones.
bool is_light_load(const Plan& plan, const Workload& workload) {
  return is_mostly_idle(plan) &&
         (workload.requests_per_second > 0 ||
          workload.think_seconds > plan.before.prediction.response_seconds ||
          gain_from_moves(plan) < kLeastWorthwhileGain);
}

PlanRequest with_empty_disks(PlanRequest request) {
  for (auto& [id, disk] : request.conditions.disks) disk.used_bytes.reset();
  request.limits.max_bytes.reset();
  return request;
}

std::string why_too_little(const Plan& best, const PlanRequest& request) {
  const double gain = peak_gain_from_moves(best);
  const double required = required_gain(request);
  if (none_takes_data(request.conditions.disks))
    return "no disk may take more data, because each is of unknown size or is left alone";
  if (gain < kPlanTolerance) {
    return fmt::format("no safe move{} gains {:.0f}%",
                       request.limits.max_bytes ? " within the limit on data" : "", 100 * required);
  }
  return fmt::format("moving {} would gain {:.1f}%, and {} is {:.0f}%",
                     best.bytes_to_move ? format_bytes(*best.bytes_to_move)
                                        : counted(best.replicas_to_move, "replica"),
                     100 * gain,
                     required > request.limits.least_gain ? "the uncertainty of the disks' speeds"
                                                          : "the least gain",
                     100 * required);
}

// Says why the model found no move worth making. `best` is the one that it did find.
Plan explain_staying(const PlanAssembler& assembler, const ring::Builder& builder,
                     const PlanRequest& request, const Plan& best) {
  const Plan& staying = assembler.staying();
  const double peak_before = staying.before.prediction.peak_requests_per_second;
  if (peak_of(staying) > peak_before * (1 + 5 * kPlanTolerance)) {
    return assembler.finish(
        staying, Outcome::kNothingToDo,
        fmt::format("no data need move: read weights alone give {}; {}",
                    gain_text(staying.before.prediction, staying.after.prediction,
                              request.conditions.workload),
                    why_too_little(best, request)));
  }
  if (assembler.saturated()) {
    if (!staying.after.prediction.bottleneck.device) {
      return assembler.finish(
          staying, Outcome::kAddHardware,
          fmt::format("no ring can help: the bottleneck is {}", assembler.bottleneck()));
    }
    if (assembler.all_full()) return assembler.out_of_space(builder);
    if (staying.before.fill && !request.limits.max_bytes) {
      const Plan roomy = assembler.moving_to(optimised_target(builder, with_empty_disks(request)));
      if (peak_of(roomy) > peak_of(best) * (1 + 5 * kPlanTolerance))
        return assembler.out_of_space(roomy.target);
    }
  }
  return assembler.finish(staying, Outcome::kNothingToDo,
                          fmt::format("{}; the bottleneck is {}", why_too_little(best, request),
                                      assembler.bottleneck()));
}

// By device id, with the builder's total weight. Weightless and pinned devices keep theirs.
std::vector<double> device_weights(const ring::Builder& builder, const PlanRequest& request,
                                   const ClassWeights& weights) {
  const Disks& disks = request.conditions.disks;
  std::vector<double> by_device(builder.devices.size());
  std::map<std::string, std::vector<DeviceId>> members;
  double total_weight = 0;
  for (const auto& device : builder.devices) {
    if (!device || device->weight <= 0) continue;
    if (request.pinned.contains(device->id)) {
      by_device[device->id] = device->weight;
      continue;
    }
    const auto disk = disks.find(device->id);
    const std::string name = disk == disks.end() ? "" : disk->second.class_name;
    if (!weights.contains(name)) {
      throw InputError(fmt::format("{} is of class \"{}\", which the matrix does not know",
                                   ring::device_name(*device), name));
    }
    members[name].push_back(device->id);
    total_weight += device->weight;
  }
  double total_share = 0;
  // A weight of 0 would read as the operator's order to drain, and never be raised again.
  const auto share_of = [&](const std::string& name) {
    return std::max(kLeastClassWeight, weights.at(name));
  };
  for (const auto& [name, devices] : members) total_share += share_of(name);
  for (const auto& [name, devices] : members) {
    const double share = share_of(name) / total_share;
    for (const DeviceId id : devices) {
      by_device[id] = total_weight * share / static_cast<double>(devices.size());
    }
  }
  return by_device;
}

WeightedTarget class_target(const ring::Builder& builder, const PlanRequest& request,
                            const ClassWeights& weights) {
  return weighted_target(builder, request, device_weights(builder, request, weights), {});
}

std::string refusal_text(const WeightedTarget& target, const Limits& limits) {
  return fmt::format(
      "{:.0f} replicas stay where the weights do not want them, to keep {}",
      target.replicas_refused,
      limits.allow_dispersion_loss ? "the fill limit" : "failure domains and the fill limit");
}

}  // namespace

std::string outcome_name(Outcome outcome) {
  if (outcome == Outcome::kRebalance) return "rebalance";
  return outcome == Outcome::kAddHardware ? "add_hardware" : "nothing_to_do";
}

Plan make_plan(const ring::Builder& builder, const PlanRequest& asked) {
  const PlanRequest request = with_sizeless_disks_closed(asked);
  const Workload& workload = request.conditions.workload;
  require_plannable(builder, request.limits);
  require_no_removals(builder);
  const auto plan_within = [&](const PlanAssembler& assembler, const Limits& limits) {
    PlanRequest limited = request;
    limited.limits = limits;
    ring::Builder target = optimised_target(builder, limited);
    return target.table == builder.table ? assembler.staying()
                                         : assembler.moving_to(std::move(target));
  };
  const PlanAssembler assembler(builder, request);
  if (workload.requests_per_second == 0 && workload.clients < request.least_clients) {
    return assembler.finish(assembler.staying(), Outcome::kNothingToDo,
                            "the load is light: too few clients to queue");
  }
  Limits safe = request.limits;
  safe.allow_dispersion_loss = false;
  Plan plan = plan_within(assembler, safe);
  if (request.limits.allow_dispersion_loss) {
    // Dispersion is given up only for a gain.
    Plan daring = plan_within(assembler, request.limits);
    if (peak_of(daring) > peak_of(plan) * (1 + kPlanTolerance)) plan = std::move(daring);
  }
  if (peak_gain_from_moves(plan) <= required_gain(request))
    return explain_staying(assembler, builder, request, plan);
  if (request.least_clients > 0 && is_light_load(plan, request.conditions.workload)) {
    return assembler.finish(
        assembler.staying(), Outcome::kNothingToDo,
        fmt::format("the load is light: the busiest disk is {:.0f}% busy; under more load, moving "
                    "data would give up to {:.2f} times the throughput",
                    100 * plan.before.prediction.bottleneck.utilisation,
                    peak_of(plan) / plan.before.prediction.peak_requests_per_second));
  }
  for (std::string& warning : warnings_of_refilling(builder, plan.target, request.conditions.disks))
    plan.warnings.push_back(std::move(warning));
  const std::string reason =
      fmt::format("moving {} gives {}{}", counted(plan.replicas_to_move, "replica"),
                  gain_text(plan.routed.prediction, plan.after.prediction, workload),
                  request.limits.read_steering ? ", compared with routing alone" : "");
  return assembler.finish(std::move(plan), Outcome::kRebalance, reason);
}

Plan plan_class_weights(const ring::Builder& builder, const PlanRequest& asked,
                        const ClassWeights& weights) {
  const PlanRequest request = with_sizeless_disks_closed(asked);
  require_plannable(builder, request.limits);
  require_no_removals(builder);
  const PlanAssembler assembler(builder, request);
  if (assembler.staying().before.classes.size() < 2) {
    return assembler.finish(assembler.staying(), Outcome::kNothingToDo,
                            "all disks are of one class, so there is nothing to gain");
  }
  const auto is_close = [&](const WeightedTarget& target) {
    const std::size_t moves =
        count_moves(builder.table, target.builder.table, request.conditions.policy);
    return static_cast<double>(moves) <=
           kCloseToWeights * static_cast<double>(ring::entry_count(builder.table));
  };
  const WeightedTarget target = class_target(builder, request, weights);
  const bool close = is_close(target);
  if (close && assembler.saturated()) {
    const WeightedTarget roomy = class_target(builder, with_empty_disks(request), weights);
    if (assembler.all_full() || !is_close(roomy)) return assembler.out_of_space(roomy.builder);
  }
  Plan plan = close ? assembler.staying() : assembler.moving_to(target.builder);
  if (target.replicas_refused > 0) plan.warnings.push_back(refusal_text(target, request.limits));
  if (request.limits.max_bytes && plan.bytes_to_move > request.limits.max_bytes) {
    return assembler.finish(assembler.staying(), Outcome::kNothingToDo,
                            fmt::format("the matrix's weights would move {}, and the limit is {}",
                                        format_bytes(plan.bytes_to_move.value_or(0)),
                                        format_bytes(*request.limits.max_bytes)));
  }
  if (close) {
    return assembler.finish(std::move(plan), Outcome::kNothingToDo,
                            "the ring is as close to the matrix's weights as the limits allow");
  }
  const std::string reason = fmt::format("moving {} follows the matrix's weights",
                                         counted(plan.replicas_to_move, "replica"));
  return assembler.finish(std::move(plan), Outcome::kRebalance, reason);
}

Plan plan_device_weights(const ring::Builder& builder, const PlanRequest& request,
                         const std::map<DeviceId, double>& weights,
                         const std::set<DeviceId>& dead) {
  require_plannable(builder, request.limits);
  require_no_removals(builder);
  std::vector<double> wanted(builder.devices.size());
  for (const auto& device : builder.devices) {
    if (device) wanted[device->id] = device->weight;
  }
  std::set<DeviceId> named;
  std::map<DeviceId, double> changes = weights;
  for (const DeviceId id : dead) changes[id] = 0;
  for (const auto& [id, weight] : changes) {
    if (builder.find_device(id) == nullptr)
      throw InputError(fmt::format("there is no device {}", id));
    if (!(weight >= 0 && std::isfinite(weight))) {
      throw InputError(fmt::format("the weight of device {} must be 0 or more", id));
    }
    wanted[id] = weight;
    named.insert(id);
  }
  const PlanAssembler assembler(builder, request, dead);
  const WeightedTarget target = weighted_target(builder, request, wanted, dead, named);
  const bool refused = target.replicas_refused > 0;
  if (refused && target.builder.table == builder.table) {
    return assembler.finish(assembler.staying(), Outcome::kAddHardware,
                            refusal_text(target, request.limits));
  }
  if (target.builder == builder) {
    return assembler.finish(assembler.staying(), Outcome::kNothingToDo,
                            "the ring has these weights");
  }
  Plan plan = assembler.moving_to(target.builder);
  if (refused) plan.shortfall = plan.warnings.emplace_back(refusal_text(target, request.limits));
  const std::string reason = fmt::format("moving {} follows the operator's weights",
                                         counted(plan.replicas_to_move, "replica"));
  return assembler.finish(std::move(plan), Outcome::kRebalance, reason);
}

ring::Builder with_class_weights(const ring::Builder& builder, const Disks& disks,
                                 const ClassWeights& weights, const Limits& limits,
                                 const std::stop_token& stop) {
  ring::Builder start = builder;
  if (start.table.empty()) ring::rebalance(start, {.now_s = start.move_epoch_s});
  require_plannable(start, {});
  require_no_removals(start);
  ring::Builder result =
      class_target(
          start, with_empty_disks({.conditions = {.disks = disks}, .limits = limits, .stop = stop}),
          weights)
          .builder;
  ++result.version;
  return result;
}

}  // namespace bacos::planner
