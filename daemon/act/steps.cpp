// The jobs that work out steps, and how long they will take.
#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/text.h"
#include "daemon/act/runners.h"
#include "daemon/situation/awaited.h"
#include "daemon/situation/conditions.h"
#include "daemon/situation/conformance.h"
#include "daemon/situation/damage.h"
#include "daemon/situation/forecasts.h"
#include "daemon/situation/gates.h"
#include "daemon/situation/step_hours.h"
#include "ring/edit.h"
#include "ring/formats/format.h"
#include "ring/step_check.h"

namespace bacos::daemon {
namespace {

planner::CopyRater rater_of(const RingSituation& ring, const ring::Builder& builder) {
  const planner::StepHistory& history = ring.state().step_history;
  // The first step sets the size at which all are rated.
  const double object_bytes =
      history.steps.empty() ? planner_workload(ring.traffic()).object_bytes : history.object_bytes;
  return {builder, observed_disks(ring), planner_policy(ring.policy), object_bytes,
          ring.dead_devices()};
}

struct OutlineStart {
  const ring::Builder& builder;
  double in_seconds = 0;
};

planner::Outline outline_to(const JobContext& context, const OutlineStart& start,
                            const ring::Builder& target, planner::OutlineRequest request) {
  const RingSituation ring = context.ring();
  request.first.now_s += std::llround(start.in_seconds);
  request.first.stop = context.stop;
  try {
    return planner::outline_steps(start.builder, target, request, rater_of(ring, start.builder),
                                  present_of(ring).pace);
  } catch (const Refusal&) {
    return {};  // the step itself will say why
  }
}

OutlineStart from_now(const RingSituation& ring) {
  return {ring.current().builder, present_of(ring).busy_seconds};
}

// An automatic alpha is expected to go on growing, unless it has just had to shrink.
planner::Outline outline_rollout(const JobContext& context, const OutlineStart& start,
                                 bool after_next_step) {
  const RingSituation ring = context.ring();
  const Rollout& rollout = *ring.state().active_rollout();
  const bool grew = rollout.steps.empty() || rollout.alpha > rollout.steps.back().alpha;
  const double growth = rollout.automatic_alpha && grew ? kAlphaGrowth : 1;
  return outline_to(context, start, rollout.target->builder,
                    {.first = step_request(ring, rollout.may_lose_domains),
                     .total_moves = rollout.total_moves,
                     .alpha = std::min(1.0, rollout.alpha * (after_next_step ? growth : 1)),
                     .alpha_growth = growth});
}

// A hold is told in the words of the disk or the partition that it waits for.
Gate obstacle_to(const RingSituation& ring, const planner::Step& step) {
  if (step.status == planner::StepStatus::kWaiting) return {GateKind::kMinPartHours, step.reason};
  if (step.obstacle == planner::Obstacle::kFailureDomain)
    return {GateKind::kFailureDomains, step.reason};
  if (step.obstacle != planner::Obstacle::kHeld) return {GateKind::kFillLimit, step.reason};
  const std::string left = counted(step.moves_left, "move") + " left";
  if (step.down_device) {
    const Gate down = down_devices(ring, ring.current().builder.devices).at(*step.down_device);
    return {down.kind,
            fmt::format("{}, and partition {} waits: {}", left, step.held_partition, down.reason)};
  }
  if (const auto* entry = ring.memory().stepping.departure.awaited->find(step.held_partition)) {
    return {GateKind::kDeparture, fmt::format("{}, and partition {} is not known to be whole: {}",
                                              left, entry->partition, entry->finding)};
  }
  const std::string finding = awaited_partitions(ring)->find(step.held_partition)->finding;
  return {GateKind::kArrival,
          fmt::format("{}, and the last move of partition {} has not arrived{}{}", left,
                      step.held_partition, finding.empty() ? "" : ": ", finding)};
}

// Were the device to begin its drain now. Cheap, since it makes no plan.
double estimate_drain_seconds(const RingSituation& ring, ring::DeviceId device) {
  const std::size_t replicas = ring.current().replicas[device];
  if (replicas == 0) return 0;
  const double now_s = ring.now().unix_s;
  const planner::CopyWork all = rater_of(ring, ring.current().builder).rate_drain(device);
  // An automatic alpha is taken to stay where it starts: a lease must not count on its growth.
  const std::size_t budget = planner::move_budget(replicas, first_alpha(ring.config().rollout));
  const std::size_t steps = (replicas + budget - 1) / budget;
  const std::int64_t locked_seconds =
      ring::seconds_until_all_may_move(ring.current().builder, static_cast<std::int64_t>(now_s));
  const planner::Outline outline{
      .from_s = now_s,
      .steps = {{budget, steps, all.times(1 / static_cast<double>(steps)),
                 static_cast<double>(locked_seconds)}}};
  return forecast_of(ring, outline, step_hours(ring, RolloutKind::kOrders, kSelf)).seconds;
}

double seconds_to_empty(const RingSituation& ring, ring::DeviceId id) {
  if (const Rollout* active = ring.state().active_rollout()) {
    const auto holds = [&](const BuilderBlob& builder) {
      const std::vector<std::size_t>& replicas = builder->replicas;
      return id < replicas.size() && replicas[id] > 0;
    };
    if (holds(active->origin) && !holds(active->target)) {
      const std::optional<planner::Forecast> forecast = forecast_rollout(ring);
      if (forecast && forecast->complete) return forecast->seconds;
    }
  }
  return estimate_drain_seconds(ring, id);
}

// A ring in which nothing moves, but which lacks the disks that the target has removed, or has new
// ports or zones.
void add_last_touches(const RingSituation& ring, const Rollout& rollout, planner::Step& step) {
  if (step.status != planner::StepStatus::kReady && rollout.kind == RolloutKind::kOrders &&
      awaits_ring_to_open_port(ring)) {
    step.builder = ring.current().builder;
    ++step.builder.version;
    step.status = planner::StepStatus::kReady;
    return;
  }
  if (step.status != planner::StepStatus::kDone || rollout.kind != RolloutKind::kOrders) return;
  std::set<ring::DeviceId> removed;
  for (const std::optional<ring::Device>& device : step.builder.devices) {
    if (device && rollout.target->builder.find_device(device->id) == nullptr)
      removed.insert(device->id);
  }
  if (removed.empty() && !ring.state().conformance.needs_ring) return;
  planner::remove_empty_disks(step.builder, removed);
  step.builder.version = ring.current().builder.version + 1;
  step.status = planner::StepStatus::kReady;
}

}  // namespace

planner::Outline outline_proposal(const JobContext& context, const ring::Builder& target) {
  const RingSituation ring = context.ring();
  const RolloutConfig& config = ring.config().rollout;
  const std::size_t moves =
      planner::count_moves(ring.current().builder.table, target.table, planner_policy(ring.policy));
  const std::optional<double> files_alpha = alpha_in_file(ring, moves);
  return outline_to(context, from_now(ring), target,
                    {.first = step_request(ring, ring.limits().allow_dispersion_loss),
                     .total_moves = moves,
                     .alpha = files_alpha.value_or(first_alpha(config)),
                     .alpha_growth = files_alpha || config.alpha ? 1 : kAlphaGrowth});
}

planner::Outline run(const job::OutlineRollout& /*job*/, const JobContext& context) {
  return outline_rollout(context, from_now(context.ring()), false);
}

job::PrepareStep::Result run(const job::PrepareStep& /*job*/, const JobContext& context) {
  const RingSituation ring = context.ring();
  const Rollout& rollout = *ring.state().active_rollout();
  const ring::Builder& current = ring.current().builder;
  planner::StepRequest request = step_request(ring, rollout.may_lose_domains);
  request.max_moves = planner::move_budget(rollout.total_moves, rollout.alpha);
  // Alpha bounds all that is in flight.
  if (const Transit& transit = ring.memory().transit; transit.leaves_stragglers)
    request.max_moves -= std::min(request.max_moves - 1, transit.probing.awaited->moving());
  request.down = down_device_ids(ring);
  request.held = partitions_to_hold(ring);
  request.only_lost_copies = rollout.with_orders || restores_copies_first(ring, rollout);
  request.stop = context.stop;
  planner::Step step = planner::next_step(current, rollout.target->builder, request);
  add_last_touches(ring, rollout, step);
  auto prepared = std::make_shared<PreparedStep>(PreparedStep{.status = step.status,
                                                              .obstacle = obstacle_to(ring, step),
                                                              .moves = std::move(step.moves),
                                                              .moves_left = step.moves_left,
                                                              .prepared_s = ring.now().steady_s,
                                                              .revision = ring.memory().revision,
                                                              .live_rings = ring.all.live_rings()});
  if (step.status != planner::StepStatus::kReady) return prepared;
  step.builder.version = std::max(step.builder.version, ring.state().live_ring->ring.version + 1);
  // Their weight would otherwise fall only with the share of all moves that is made.
  for (const ring::DeviceId id : request.dead) {
    if (rollout.with_orders) step.builder.devices[id]->weight = 0;
  }
  prepared->danger =
      ring::why_unsafe_step(current, step.builder, request.dead, rollout.may_lose_domains);
  if (prepared->danger) return prepared;
  prepared->builder = blob_of(step.builder);
  prepared->ring =
      RingBlob(ring::serialize_ring(step.builder, ring.state().live_ring->next_format));
  prepared->work = rater_of(ring, current).rate(prepared->moves);
  const planner::Pace pace = pace_of(ring, ring.state().step_history);
  prepared->later_steps = outline_rollout(
      context, {step.builder, pace.step_seconds(prepared->work) + pace.checks_seconds()}, true);
  return prepared;
}

job::EstimateDrains::Result run(const job::EstimateDrains& job, const JobContext& context) {
  const RingSituation ring = context.ring();
  job::EstimateDrains::Result seconds;
  for (const DiskKey& disk : job.disks) {
    for (const ring::DeviceId id : ring.current().devices_on(disk))
      seconds[disk] = std::max(seconds[disk], seconds_to_empty(ring, id));
  }
  return seconds;
}

}  // namespace bacos::daemon
