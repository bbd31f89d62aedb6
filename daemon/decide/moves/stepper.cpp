#include "daemon/decide/moves/stepper.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/decide/draft/rollouts.h"
#include "daemon/decide/moves/orders.h"
#include "daemon/decide/moves/verdict.h"
#include "daemon/decide/rings/transit.h"
#include "daemon/situation/conditions.h"
#include "daemon/situation/damage.h"
#include "daemon/situation/experience.h"
#include "daemon/situation/forecasts.h"
#include "daemon/situation/gates.h"

namespace bacos::daemon {
namespace {

// A process that was frozen must look at the cluster again before it acts.
constexpr double kMaxAgeSeconds = 120;
constexpr int kCyclesBetweenBlockedSteps = 12;
constexpr std::int64_t kToleratedClockErrorSeconds = 600;
constexpr double kPatienceWithAFullDiskSeconds = 2 * 3600;

bool is_recent(const RingSituation& ring, double steady_s) {
  return ring.now().steady_s - steady_s <= kMaxAgeSeconds + 2 * ring.config().balance.cycle_seconds;
}

// Learns from the last step how long steps take, once its data has arrived.
void add_to_step_history(RingState& state) {
  StepRecord* step = state.latest_step();
  if (step == nullptr || step->timed || !step->work || !step->arrived_s || step->moves == 0) return;
  // A clock that jumped back leaves no time to learn from.
  const double seconds = *step->arrived_s - step->started_s;
  if (seconds < kShortestStepSeconds) return;
  state.step_history.add(timed_step(*step->work, seconds));
  step->timed = true;
}

// Also notes the time that the checks since the last step took.
StepRecord record_of_step(RingDraft& ring, const Rollout& rollout, const PreparedStep& step) {
  const classifier::TrafficRates traffic = ring.traffic();
  StepRecord record{.alpha = rollout.alpha,
                    .moves = step.moves.size(),
                    .ring_version = step.builder->builder.version,
                    .started_s = ring.now().unix_s,
                    .workload_before = planner_workload(traffic),
                    .baseline = client_experience(ring),
                    .slow_disks_before = ring.observed().all_slow_disks(),
                    .work = step.work};
  if (record.baseline) record.response_before_s = traffic.response_seconds;
  planner::StepHistory& history = ring.state().step_history;
  const std::vector<StepRecord>& earlier = rollout.steps;
  if (history.steps.empty()) {
    history.object_bytes = record.workload_before.object_bytes;
  } else if (!earlier.empty() && earlier.back().timed && !earlier.back().held) {
    history.steps.back().checks_seconds =
        std::max(0.0, record.started_s - earlier.back().arrived_s.value_or(0));
  }
  record.estimated_seconds = pace_of(ring, history).step_seconds(step.work);
  return record;
}

void take_step(RingDraft& ring, Rollout& rollout, const PreparedStep& step) {
  rollout.steps.push_back(record_of_step(ring, rollout, step));
  rollout.before_last_step = ring.state().builder;
  rollout.outline = step.later_steps;
  replace_builder(ring, step.builder);
  replace_live_ring(ring, step.ring, true);
  ring.state().conformance.needs_ring = false;
  std::erase_if(ring.state().pinned, [&](ring::DeviceId id) {
    return step.builder->builder.find_device(id) == nullptr;
  });
  ring.memory().stepping.departure.awaited = std::make_shared<Arrival>();
  ring.record(kSelf, "step",
              fmt::format("step {} of rollout {}, begun by {}, moves {} and leaves {}",
                          rollout.steps.size(), rollout.id, rollout.actor,
                          counted(step.moves.size(), "replica"), step.moves_left));
}

// A clock that was wrong may have stamped the builder with the future, and no partition would age
// until then. Counting from now instead makes none of them older.
void correct_move_clock(RingDraft& ring) {
  const auto now_s = static_cast<std::int64_t>(ring.now().unix_s);
  if (ring.current().builder.move_epoch_s <= now_s + kToleratedClockErrorSeconds) return;
  ring::Builder builder = ring.current().builder;
  builder.move_epoch_s = now_s;
  ++builder.version;  // or the file that still lags would pass for an operator's edit
  replace_builder(ring, blob_of(builder));
  ring.record(kSelf, "clock",
              "the builder's last move lay in the future; it now counts from the present");
}

// A disk may have been swapped for an empty one, so partitions are probed before they move.
void check_departure_of(RingDraft& ring, const PreparedStep& step) {
  Stepping& stepping = ring.memory().stepping;
  const std::set<ring::DeviceId> dead = ring.dead_devices();
  std::vector<ring::Partition> checked =
      stepping.departing ? *stepping.departing : std::vector<ring::Partition>();
  const std::set<ring::DeviceId> down = down_device_ids(ring);
  // A disk that is down may come back empty.
  std::erase_if(checked, [&](ring::Partition partition) {
    return !down.empty() && stepping.departure.awaited->find(partition) == nullptr &&
           !ring.state().accepted.contains(partition) &&
           std::ranges::any_of(ring::replicas_of(ring.current().builder.table, partition),
                               [&](ring::DeviceId id) { return down.contains(id); });
  });
  std::vector<ring::Partition> unchecked;
  for (const ring::Move& move : step.moves) {
    if (!dead.contains(move.from) && !std::ranges::binary_search(checked, move.partition))
      unchecked.push_back(move.partition);
  }
  if (unchecked.empty()) return;
  stepping.departure.awaited =
      std::make_shared<Arrival>(stepping.departure.awaited->with(unchecked, ring.now().steady_s));
  stepping.departure.last_cycle = 0;
  checked.insert(checked.end(), unchecked.begin(), unchecked.end());
  std::ranges::sort(checked);
  stepping.departing = std::make_shared<std::vector<ring::Partition>>(std::move(checked));
}

std::optional<Gate> departure_gate(const Arrival& departure) {
  if (departure.moving() == 0) return std::nullopt;
  return Gate{GateKind::kDeparture,
              fmt::format("the next step has {} not known to be whole; {}",
                          counted(departure.moving(), "partition"),
                          departure.finding().empty() ? "probing" : departure.finding())};
}

// Whether a partition or a disk of the step has been found wanting since it was worked out.
bool touches_trouble(const RingSituation& ring, const PreparedStep& step) {
  const std::set<ring::DeviceId> down = down_device_ids(ring);
  const std::set<ring::DeviceId> dead = ring.dead_devices();
  const Arrival& departure = *ring.memory().stepping.departure.awaited;
  if (down.empty() && departure.remaining() == 0) return false;
  const auto is_down = [&](ring::DeviceId id) { return down.contains(id); };
  return std::ranges::any_of(step.moves, [&](const ring::Move& move) {
    if (is_down(move.to)) return true;
    if (dead.contains(move.from)) return false;
    const ring::Builder& builder = ring.current().builder;
    return departure.find(move.partition) != nullptr ||
           (std::ranges::count(builder.removed_devices, move.from) == 0 &&
            std::ranges::any_of(ring::replicas_of(builder.table, move.partition), is_down));
  });
}

bool still_holds(const RingSituation& ring, const PreparedStep& step) {
  return step.revision == ring.memory().revision && step.live_rings == ring.all.live_rings() &&
         is_recent(ring, step.prepared_s);
}

// What was worked out, or found whole, before some other wait may no longer hold.
void forget_next_step(Stepping& stepping) {
  stepping.prepared.reset();
  stepping.departing.reset();
  stepping.departure = {.progress_s = stepping.departure.progress_s};
  stepping.blocked = {};
}

std::optional<Gate> attempt_ready_step(RingDraft& ring, Rollout& rollout,
                                       const PreparedStep& step) {
  if (step.danger) {
    end_rollout(ring, RolloutPhase::kCancelled, kSelf, "the next step is unsafe: " + *step.danger);
    ring.draft.fail("refused an unsafe step: " + *step.danger);
    return std::nullopt;
  }
  Probing& departure = ring.memory().stepping.departure;
  check_departure_of(ring, step);
  drop_accepted(ring.state(), departure);
  if (auto gate = departure_gate(*departure.awaited)) return gate;
  if (!still_holds(ring, step) || touches_trouble(ring, step)) {
    ring.start(job::PrepareStep());
    return Gate{GateKind::kDeparture, "the next step is being worked out again"};
  }
  if (!is_recent(ring, ring.observed().started_s))
    return Gate{GateKind::kNodes, "the last look at the nodes is too old"};
  take_step(ring, rollout, step);
  return Gate{GateKind::kRings, ring.config().mode == Deployment::kGit
                                    ? "the new ring is being written"
                                    : "the new ring is on its way to the nodes"};
}

bool awaits_down_receiver(const RingSituation& ring, const Rollout& rollout) {
  return std::ranges::any_of(down_device_ids(ring), [&](ring::DeviceId id) {
    const std::vector<std::size_t>& wanted = rollout.target->replicas;
    return id < wanted.size() && wanted[id] > ring.current().replicas[id];
  });
}

double seconds_without_progress(const RingSituation& ring) {
  const Stepping& stepping = ring.memory().stepping;
  return ring.now().steady_s - std::max({stepping.unhindered_s, stepping.departure.progress_s,
                                         ring.memory().transit.probing.progress_s});
}

// Disks fill up during a long rollout. Orders are planned again, since another disk may have room.
// Any other rollout would wait for ever, and hold up the changes behind it.
std::optional<std::string> why_to_end_for_room(const RingSituation& ring, const Rollout& rollout,
                                               const PreparedStep& step) {
  if (step.obstacle.kind != GateKind::kFillLimit || !ring.state().is_settled()) return std::nullopt;
  const bool has_waited = seconds_without_progress(ring) > kPatienceWithAFullDiskSeconds;
  if (rollout.kind == RolloutKind::kOrders || rollout.kind == RolloutKind::kEvacuate) {
    if (has_waited || !rollout.steps.empty()) return "planned again, since a disk is full";
  } else if (has_waited) {
    return "it stops short of its target: " + step.obstacle.reason;
  }
  return std::nullopt;
}

std::optional<Gate> attempt_step(RingDraft& ring, Rollout& rollout) {
  Stepping& stepping = ring.memory().stepping;
  const std::shared_ptr<const PreparedStep> step = stepping.prepared;
  if (!step || step->revision != ring.memory().revision) {
    forget_next_step(stepping);
    ring.start(job::PrepareStep());
    return std::nullopt;
  }
  if (step->status == planner::StepStatus::kReady) return attempt_ready_step(ring, rollout, *step);
  if (step->status == planner::StepStatus::kDone) {
    if (auto gate = arrival_gate(ring)) return gate;
    if (rollout.kind == RolloutKind::kOrders) fulfil_joins(ring);
    end_rollout(ring, RolloutPhase::kDone, kSelf, "all data has arrived");
    return std::nullopt;
  }
  if (step->status == planner::StepStatus::kWaiting) correct_move_clock(ring);
  if (ring.is_waiting(stepping.blocked)) return step->obstacle;
  if (rollout.kind == RolloutKind::kEvacuate && awaits_down_receiver(ring, rollout)) {
    end_rollout(ring, RolloutPhase::kCancelled, kSelf, "planned again without disks that are down");
    return std::nullopt;
  }
  if (const std::optional<std::string> reason = why_to_end_for_room(ring, rollout, *step)) {
    end_rollout(ring, RolloutPhase::kCancelled, kSelf, *reason);
    return std::nullopt;
  }
  ring.start(job::PrepareStep());
  return step->obstacle;
}

// Those that come before the next step is even worked out.
std::optional<Gate> first_gates(RingDraft& ring) {
  Rollout* rollout = ring.state().active_rollout();
  if (rollout->phase == RolloutPhase::kPaused)
    return Gate{GateKind::kPaused, "paused by an operator"};
  if (auto gate = data_gate(ring, *rollout)) return gate;
  if (auto gate = judge_last_step(ring, *rollout))
    return ring.all.telemetry_fresh() ? gate : client_gate(ring, rollout->kind);
  rollout = ring.state().active_rollout();  // the verdict may have replaced it
  const std::optional<Gate> gate = client_gate(ring, rollout->kind);
  const bool is_at_target =
      gate && planner::count_moves(ring.current().builder.table, rollout->target->builder.table,
                                   planner_policy(ring.policy)) == 0;
  return is_at_target ? std::nullopt : gate;
}

void outline_new_rollout(RingDraft& ring, Rollout& rollout) {
  const auto job = ring.finished_in_time<job::OutlineRollout>();
  if (!job) {
    ring.start(job::OutlineRollout());
    return;
  }
  rollout.outline = job->result;
  const std::optional<planner::Forecast> forecast = forecast_rollout(ring);
  if (rollout.steps.empty() && forecast->complete) rollout.estimated_seconds = forecast->seconds;
}

void take_prepared_step(RingDraft& ring) {
  const auto job = ring.finished_in_time<job::PrepareStep>();
  if (!job) return;
  Stepping& stepping = ring.memory().stepping;
  stepping.prepared = job->result;
  if (job->result->status == planner::StepStatus::kReady) return;
  stepping.departing.reset();  // the wait may be long, and what was whole may not stay so
  stepping.blocked = ring.backoff(kCyclesBetweenBlockedSteps * ring.config().balance.cycle_seconds);
}

std::optional<Gate> pass_gates(RingDraft& ring) {
  Stepping& stepping = ring.memory().stepping;
  take_prepared_step(ring);
  take_probes<job::ProbeDeparture>(ring, stepping.departure);
  const bool is_active = ring.state().active_rollout() != nullptr;
  std::optional<Gate> gate = is_active ? first_gates(ring) : std::nullopt;
  Rollout* rollout = ring.state().active_rollout();
  if (rollout != nullptr && !rollout->outline) outline_new_rollout(ring, *rollout);
  if (rollout == nullptr || !rollout->outline || gate) {
    forget_next_step(stepping);
    return gate;
  }
  drop_accepted(ring.state(), stepping.departure);
  gate = attempt_step(ring, *rollout);
  if (stepping.departure.awaited->remaining() > 0)
    probe_again<job::ProbeDeparture>(ring, stepping.departure);
  return gate;
}

// Such a wait must not pass for the time that the checks between two steps take.
void note_hold(RingState& state, GateKind gate) {
  Rollout* rollout = state.active_rollout();
  if (rollout == nullptr || rollout->steps.empty() || !rollout->steps.back().timed) return;
  if (gate != GateKind::kMeasuring && gate != GateKind::kArrival && gate != GateKind::kDeparture)
    rollout->steps.back().held = true;
}

void watch_for_stall(RingDraft& ring) {
  Stepping& stepping = ring.memory().stepping;
  const std::optional<Gate>& gate = stepping.gate;
  const bool waits_by_design = !gate || gate->kind == GateKind::kPaused ||
                               gate->kind == GateKind::kHours ||
                               gate->kind == GateKind::kMinPartHours;
  const std::int64_t revision = ring.memory().revision;
  if (std::exchange(stepping.revision, revision) != revision || waits_by_design)
    stepping.unhindered_s = ring.now().steady_s;
  stepping.stalled = seconds_without_progress(ring) > ring.config().rollout.stalled_seconds;
}

}  // namespace

void advance_rollout(RingDraft& ring) {
  add_to_step_history(ring.state());
  const std::optional<Gate> gate = pass_gates(ring);
  if (gate) note_hold(ring.state(), gate->kind);
  ring.memory().stepping.gate = gate;
  watch_for_stall(ring);
}

}  // namespace bacos::daemon
