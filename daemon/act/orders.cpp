// The job that plans the moves of disks which join, leave or change their weight.
#include <algorithm>
#include <numeric>
#include <utility>

#include "base/error.h"
#include "base/text.h"
#include "daemon/act/runners.h"
#include "daemon/situation/conditions.h"
#include "daemon/situation/conformance.h"
#include "daemon/situation/damage.h"
#include "planner/rules/safety.h"
#include "ring/asked_weight.h"
#include "ring/check.h"
#include "ring/diff.h"

namespace bacos::daemon {
namespace {

using DeviceWeights = std::map<ring::DeviceId, double>;

// Where all that is asked is that new disks take the place of old ones, each gets just the replicas
// of its predecessor, and no other disk is touched. Nothing if that would cost a failure domain.
std::optional<ring::Builder> handed_over(const RingSituation& ring, const DeviceWeights& weights,
                                         const planner::Disks& disks) {
  const ring::Builder& current = ring.current().builder;
  std::vector<ring::DeviceId> heirs(current.devices.size());
  std::iota(heirs.begin(), heirs.end(), 0);
  const planner::Space space(current, disks, ring.dead_devices());
  std::size_t paired = 0;
  for (const auto& [id, weight] : weights) {
    const auto wish = ring.state().wishes.find(key_of(*current.devices[id]));
    if (wish == ring.state().wishes.end() || !wish->second.takes_over) continue;
    const std::vector<ring::DeviceId> old = ring.current().devices_on(*wish->second.takes_over);
    if (old.size() != 1 || !weights.contains(old.front()) ||
        std::cmp_less(space.room(id, ring.limits().max_fill),
                      ring.current().replicas[old.front()])) {
      return std::nullopt;
    }
    heirs[old.front()] = id;
    paired += 2;
  }
  if (paired == 0 || paired != weights.size()) return std::nullopt;
  ring::Builder target = current;
  for (const auto& [id, weight] : weights) target.devices[id]->weight = weight;
  for (ring::Row& row : target.table) {
    for (ring::DeviceId& id : row) id = heirs[id];
  }
  if (!ring::faults(target).empty() || ring::partitions_losing_domains(current, target) > 0)
    return std::nullopt;
  return target;
}

// The planner bends weights to describe its table. They must still count as what a wish or the
// cluster file asks for.
ring::Builder with_weights_as_asked(const RingSituation& ring, ring::Builder target,
                                    const DeviceWeights& weights) {
  const std::set<ring::DeviceId> dead = ring.dead_devices();
  const ring::Builder& others = ring.described() != nullptr ? ring.current().builder : target;
  for (std::optional<ring::Device>& device : target.devices) {
    if (!device) continue;
    const ring::DeviceId id = device->id;
    const double asked =
        weights.contains(id) ? weights.at(id) : ring::asked_weight(*others.devices[id]);
    ring::stand_for_weight(*device, dead.contains(id) ? 0 : asked);
  }
  return target;
}

// Earlier rollouts may have left bent weights on disks of which nothing is asked now.
DeviceWeights with_files_weights(const RingSituation& ring, DeviceWeights weights) {
  if (ring.described() == nullptr || ring.state().conformance.is_held()) return weights;
  const planner::RingChanges changes = changes_for(ring, *ring.described());
  for (const auto& [id, weight] : changes.weights) {
    const ring::Device* device = ring.current().builder.find_device(id);
    if (device != nullptr && device->weight != weight && !changes.leaving.contains(id) &&
        !ring.state().wishes.contains(key_of(*device)) &&
        ring.all.state.find_order(key_of(*device)) == nullptr)
      weights.emplace(id, weight);
  }
  return weights;
}

job::PlanOrders::Result plan_weights(const JobContext& context, const DeviceWeights& asked) {
  const RingSituation ring = context.ring();
  try {
    planner::Conditions conditions = observed_conditions(ring, planner_workload(ring.traffic()));
    if (const auto target = handed_over(ring, asked, conditions.disks))
      return {.target = blob_of(*target)};
    for (const ring::DeviceId id : down_device_ids(ring))
      conditions.disks.at(id).takes_no_data = !asked.contains(id);
    const DeviceWeights weights = with_files_weights(ring, asked);
    planner::Plan plan = planner::plan_device_weights(
        ring.current().builder,
        {.conditions = std::move(conditions), .limits = ring.limits(), .stop = context.stop},
        weights, ring.dead_devices());
    const bool moves = plan.outcome == planner::Outcome::kRebalance;
    const auto drains = [](const auto& disk) { return disk.second == 0; };
    if ((ring.described() != nullptr || !ring.state().wishes.empty()) &&
        (moves || std::ranges::none_of(weights, drains))) {
      const ring::Builder target = with_weights_as_asked(ring, plan.target, weights);
      if (moves || target != ring.current().builder)
        return {.target = blob_of(target), .shortfall = plan.shortfall};
    }
    if (moves) return {.target = blob_of(plan.target), .shortfall = plan.shortfall};
    plan.warnings.insert(plan.warnings.begin(), plan.reason);
    return {.obstacle = join(plan.warnings, "; ")};
  } catch (const Error& refusal) {
    return {.obstacle = refusal.what()};
  }
}

job::PlanOrders::Result plan_without_moves(const job::PlanOrders& job, const RingSituation& ring) {
  ring::Builder target = ring.current().builder;
  planner::remove_empty_disks(target, job.removed);
  return {.target = blob_of(target)};
}

// Lost copies go straight to where the other changes want them, unless that could delay them.
job::PlanOrders::Result plan_evacuation(const job::PlanOrders& job, const JobContext& context) {
  const RingSituation ring = context.ring();
  const auto lost_in = [&](const BuilderBlob& target) {
    const StoredBuilder& builder = target.empty() ? ring.current() : *target;
    std::size_t replicas = 0;
    for (const ring::DeviceId id : job.dead) replicas += builder.replicas[id];
    return replicas;
  };
  DeviceWeights alone;
  for (const ring::DeviceId id : job.dead) alone[id] = 0;
  if (lost_in({}) == 0) return plan_weights(context, alone);

  DeviceWeights together = job.weights;
  const std::set<ring::DeviceId> down = down_device_ids(ring);
  const bool awaits_disk = std::erase_if(together, [&](const auto& disk) {
                             return disk.second > 0 && down.contains(disk.first);
                           }) > 0;
  job::PlanOrders::Result joint;
  if (!together.empty()) {
    together.insert(alone.begin(), alone.end());
    joint = plan_weights(context, together);
    joint.with_weights = !joint.target.empty();
    if (lost_in(joint.target) == 0 && !awaits_disk && !ring.state().paused) return joint;
  }
  job::PlanOrders::Result apart = plan_weights(context, alone);
  // On a full cluster, only the disks that join have room for the lost copies.
  if (lost_in(joint.target) < lost_in(apart.target)) return joint;
  if (lost_in(apart.target) < lost_in({})) return apart;

  // Nothing can be restored, which must not hold up the other changes.
  if (joint.target.empty()) {
    if (job.removed.empty() && !ring.state().conformance.needs_ring &&
        !awaits_ring_to_open_port(ring))
      return apart;
    joint = plan_without_moves(job, ring);
  }
  joint.leaves_dead = true;
  joint.obstacle = apart.obstacle.empty() ? apart.shortfall : apart.obstacle;
  return joint;
}

}  // namespace

job::PlanOrders::Result run(const job::PlanOrders& job, const JobContext& context) {
  if (!job.dead.empty()) return plan_evacuation(job, context);
  return job.moves_data() ? plan_weights(context, job.weights)
                          : plan_without_moves(job, context.ring());
}

}  // namespace bacos::daemon
