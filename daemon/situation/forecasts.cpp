#include "daemon/situation/forecasts.h"

#include <algorithm>
#include <cmath>

#include "daemon/situation/copy_work.h"
#include "daemon/situation/step_hours.h"

namespace bacos::daemon {
namespace {

constexpr double kTellingProgress = 0.5;
// The mover's last copies run with nothing beside them, and then come their probes.
constexpr double kCyclesAfterTheLastFullRound = 6;

planner::NextAllowed within(AllowedHours hours) {
  return [hours = std::move(hours)](double time_s) {
    constexpr int kMinutesInADay = 24 * 60;
    for (int tried = 0; tried < kMinutesInADay && !hours.contains(time_s); ++tried)
      time_s = 60 * (std::floor(time_s / 60) + 1);
    return time_s;
  };
}

// The mover's steps overlap, and its rate has the time between them in it.
planner::Forecast forecast_by_rate(const RingSituation& ring, const planner::Outline& outline,
                                   const AllowedHours& hours, double per_second) {
  const double now_s = ring.now().unix_s;
  const double running_seconds =
      static_cast<double>(ring.memory().transit.replicas_in_flight) / per_second;
  planner::Forecast forecast{.seconds = running_seconds,
                             .timed_steps = ring.state().active_rollout()->steps.size(),
                             .complete = outline.complete,
                             .running_seconds_left = running_seconds};
  double unlocked_s = outline.from_s;
  for (const planner::OutlinedStep& step : outline.steps) {
    const double earliest_s = std::max(now_s + forecast.seconds,
                                       step.wait_seconds > 0 ? unlocked_s + step.wait_seconds : 0);
    const double starts_in_seconds = within(hours)(earliest_s) - now_s;
    const double seconds = static_cast<double>(step.moves) / per_second;
    forecast.steps.push_back({step.moves, step.count, starts_in_seconds, seconds});
    forecast.seconds = starts_in_seconds + static_cast<double>(step.count) * seconds;
    unlocked_s = now_s + forecast.seconds;
  }
  forecast.seconds += kCyclesAfterTheLastFullRound * ring.config().balance.cycle_seconds;
  return forecast;
}

}  // namespace

planner::Pace pace_of(const RingSituation& ring, const planner::StepHistory& history) {
  const RolloutConfig& rollout = ring.config().rollout;
  const BalanceConfig& balance = ring.config().balance;
  return {history,
          {.overhead_seconds = rollout.ring_reload_seconds + balance.cycle_seconds,
           .bytes_per_second = rollout.move_bytes_per_second,
           .checks_seconds = balance.window_seconds + balance.cycle_seconds}};
}

planner::TimedStep timed_step(const planner::CopyWork& work, double seconds) {
  return {.rated_seconds = work.rated_seconds, .seconds = seconds, .receiving = work.receiving};
}

Present present_of(const RingSituation& ring) {
  planner::StepHistory history = ring.state().step_history;
  const StepRecord* step = ring.state().latest_step();
  const double now_s = ring.now().unix_s;
  if (step == nullptr || step->arrived_s || ring.state().is_settled()) {
    const planner::Pace pace = pace_of(ring, history);
    const double checked_s =
        step != nullptr && step->arrived_s ? *step->arrived_s + pace.checks_seconds() : now_s;
    return {std::nullopt, std::clamp(checked_s - now_s, 0.0, pace.checks_seconds()), pace};
  }
  // A daemon that has just started has not counted them yet, and reports none.
  const auto in_flight = static_cast<double>(ring.memory().transit.replicas_in_flight);
  const double arrived =
      in_flight > 0 ? std::max(0.0, 1 - in_flight / std::max<double>(1, step->moves)) : 0;
  const double elapsed = std::max(0.0, now_s - step->started_s);
  const double expected = step->estimated_seconds.value_or(0);
  const double left = planner::running_seconds_left(expected, elapsed, arrived);
  if (step->work && (arrived >= kTellingProgress || elapsed > expected))
    history.add(timed_step(*step->work, std::max(kShortestStepSeconds, elapsed + left)));
  const planner::Pace pace = pace_of(ring, history);
  return {left, left + pace.checks_seconds(), pace};
}

planner::Forecast forecast_of(const RingSituation& ring, const planner::Outline& outline,
                              const AllowedHours& hours) {
  const Present present = present_of(ring);
  planner::Forecast forecast = planner::forecast_steps(outline, present.pace, ring.now().unix_s,
                                                       present.busy_seconds, within(hours));
  forecast.timed_steps = ring.state().step_history.steps.size();
  forecast.running_seconds_left = present.running_seconds_left;
  return forecast;
}

std::optional<planner::Forecast> forecast_rollout(const RingSituation& ring) {
  const Rollout* rollout = ring.state().active_rollout();
  if (rollout == nullptr || !rollout->outline) return std::nullopt;
  const AllowedHours hours = step_hours(ring, rollout->kind, rollout->actor);
  const std::optional<CopyProgress> progress = copy_progress(ring);
  if (!progress || !progress->seconds_left()) return forecast_of(ring, *rollout->outline, hours);
  return forecast_by_rate(ring, *rollout->outline, hours, *progress->partitions_per_second);
}

std::optional<planner::Forecast> forecast_proposal(const RingSituation& ring) {
  const std::optional<Proposal>& proposal = ring.state().proposal;
  if (!proposal || !proposal->outline) return std::nullopt;
  const std::string starter = ring.config().balance.automatic ? kSelf : "operator";
  return forecast_of(ring, *proposal->outline, step_hours(ring, RolloutKind::kBalance, starter));
}

double drain_seconds(const Situation& all, const DiskKey& disk) {
  // Each ring counts all the bytes on a disk as its own, so their times do not add up.
  double seconds = 0;
  for (const auto& [id, memory] : all.memory.rings) {
    const std::map<DiskKey, double>& estimates = memory.modelling.drain_seconds;
    if (estimates.contains(disk)) seconds = std::max(seconds, estimates.at(disk));
  }
  return seconds;
}

}  // namespace bacos::daemon
