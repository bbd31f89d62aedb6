#include "planner/cluster/ring_plan.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/error.h"
#include "base/text.h"
#include "planner/plan/targets.h"
#include "planner/rules/safety.h"
#include "planner/steps/steps.h"
#include "ring/asked_weight.h"
#include "ring/diff.h"
#include "ring/edit.h"
#include "ring/rebalance/rebalance.h"

namespace bacos::planner {
namespace {

WeightedTarget target_within(const RingChanges& changes, const RingPlanRequest& request) {
  std::vector<double> weights(changes.prepared.devices.size());
  for (const auto& [id, weight] : changes.weights) weights[id] = weight;
  return weighted_target(changes.prepared,
                         {.conditions = {.disks = request.disks, .policy = request.policy},
                          .limits = request.limits,
                          .stop = request.stop},
                         weights, changes.dead);
}

struct Stranded {
  std::size_t replicas = 0;
  std::string first_disk;
};

Stranded stranded_on(const RingChanges& changes, const ring::Builder& target, bool dead) {
  const Counts counts = counts_of(target);
  Stranded stranded;
  for (const DeviceId id : changes.leaving) {
    if (counts[id] == 0 || changes.dead.contains(id) != dead) continue;
    if (stranded.replicas == 0) stranded.first_disk = disk_label(*target.devices[id]);
    stranded.replicas += static_cast<std::size_t>(counts[id]);
  }
  return stranded;
}

std::string why_stranded(const Stranded& stranded, const RingChanges& changes,
                         RingPlanRequest request) {
  const bool knows_space = !std::exchange(request.disks, {}).empty();
  const Stranded with_room =
      knows_space ? stranded_on(changes, target_within(changes, request).builder, false) : stranded;
  if (with_room.replicas > 0) {
    return fmt::format(
        "{} cannot be drained: {} would lose a failure domain; add a server in the same "
        "zone first, or set allow_fewer_domains: true",
        with_room.first_disk, counted(with_room.replicas, "partition"));
  }
  return fmt::format(
      "{} cannot be drained: {} would fill other disks past {:g}%; add disks first, or raise "
      "max_fill_percent",
      stranded.first_disk, counted(stranded.replicas, "replica"), 100 * request.limits.max_fill);
}

// A weight that asks for more than the disk can take, and than any disk now holds, is a mistake.
std::optional<std::string> why_overfilled(const RingChanges& changes,
                                          const RingPlanRequest& request) {
  const Space space(changes.prepared, request.disks, changes.dead);
  const Counts counts = counts_of(changes.prepared);
  double total_weight = 0;
  double most_fill = request.limits.max_fill;
  for (const auto& [id, weight] : changes.weights) {
    total_weight += weight;
    most_fill = std::max(most_fill, space.fill(id, counts[id]).value_or(0));
  }
  const auto partitions = static_cast<double>(changes.prepared.partition_count());
  for (const DiskChange& change : changes.disks) {
    if (change.weight <= change.device.weight) continue;
    const double share = std::min(1.0, changes.prepared.replicas * change.weight / total_weight);
    const auto fill = space.fill(change.device.id, static_cast<std::int64_t>(share * partitions));
    if (fill && *fill > most_fill) {
      return fmt::format(
          "the weight {} would make {} {:.0f}% full; lower it, or raise max_fill_percent",
          change.weight, disk_label(change.device), 100 * *fill);
    }
  }
  return std::nullopt;
}

}  // namespace

Limits limits_for(const DescribedRing& described, Limits limits) {
  limits.max_fill = described.max_fill.value_or(limits.max_fill);
  limits.allow_dispersion_loss |= described.allow_fewer_domains;
  return limits;
}

RingPlan plan_ring(const DescribedRing& described, const RingChanges& changes,
                   const RingPlanRequest& request) {
  if (!changes.needs_placing) return {.target = changes.prepared};
  // Failure domains are given up only if a drain cannot be done without.
  RingPlanRequest careful = request;
  careful.limits.allow_dispersion_loss = false;
  WeightedTarget target = target_within(changes, careful);
  if (request.limits.allow_dispersion_loss &&
      stranded_on(changes, target.builder, false).replicas > 0)
    target = target_within(changes, request);

  RingPlan plan{.target = std::move(target.builder)};
  for (const auto& [id, weight] : changes.weights)
    ring::stand_for_weight(*plan.target.devices[id], weight);
  plan.replicas_to_move = count_moves(changes.prepared.table, plan.target.table, request.policy);
  if (const auto each = Space(changes.prepared, request.disks, changes.dead).replica_bytes())
    plan.bytes_to_move = *each * static_cast<double>(plan.replicas_to_move);
  const Stranded draining = stranded_on(changes, plan.target, false);
  const Stranded dead = stranded_on(changes, plan.target, true);
  if (draining.replicas > 0) {
    plan.refusals.push_back(fmt::format("{}: {}", described.place(described.line),
                                        why_stranded(draining, changes, request)));
  } else if (dead.replicas > 0) {
    // No refusal, since the copies that can be restored must not wait for these.
    plan.warnings.push_back(fmt::format(
        "{} of failed disks such as {} cannot be restored without filling other disks past {:g}%; "
        "add disks, or raise max_fill_percent",
        counted(dead.replicas, "replica"), dead.first_disk, 100 * request.limits.max_fill));
  } else if (target.replicas_refused > 0) {
    if (const auto why = why_overfilled(changes, request))
      plan.refusals.push_back(fmt::format("{}: {}", described.place(described.line), *why));
    plan.warnings.push_back(fmt::format(
        "{:.0f} replicas stay where the weights do not want them, to keep failure domains{}",
        target.replicas_refused, request.disks.empty() ? "" : " and the fill limit"));
  }
  if (const auto note = note_of_other_weights(plan.target, "will have"))
    plan.warnings.push_back(*note);
  return plan;
}

ring::Builder with_replica_count(const ring::Builder& builder, double replicas,
                                 std::int64_t now_s) {
  // With every partition locked, a rebalance places only what is new.
  ring::Builder locked = builder;
  ring::set_replicas(locked, replicas);
  locked.min_part_hours = 1;
  locked.move_epoch_s = now_s;
  std::ranges::fill(locked.hours_since_move, 0);
  ring::rebalance(locked, {.now_s = now_s, .keep_domains = true});

  ring::Builder next = builder;
  ring::age_move_clock(next, now_s);
  for (const ring::Move& move : ring::moves_between(builder.table, locked.table)) {
    if (move.from != ring::kNoDevice && move.to != ring::kNoDevice)
      throw Refusal(fmt::format("a new replica count would move partition {}", move.partition));
    ring::record_move(next, move.partition);
  }
  next.table = std::move(locked.table);
  next.replicas = replicas;
  next.move_epoch_s = std::max(next.move_epoch_s, now_s);
  ++next.version;
  return next;
}

}  // namespace bacos::planner
