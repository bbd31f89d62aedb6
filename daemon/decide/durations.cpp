#include "daemon/decide/durations.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/error.h"
#include "daemon/decide/conditions.h"
#include "daemon/decide/gates.h"
#include "daemon/decide/rollouts.h"
#include "ring/edit.h"

namespace bacos::daemon {
namespace {

constexpr double kShortestStepSeconds = 0.001;
constexpr double kTellingProgress = 0.5;

planner::Pace pace_of(const PolicyContext& context, const planner::StepHistory& timings) {
  const RolloutConfig& rollout = context.config.rollout;
  const BalanceConfig& balance = context.config.balance;
  return {timings,
          {.overhead_seconds = rollout.ring_reload_seconds + balance.cycle_seconds,
           .bytes_per_second = rollout.move_bytes_per_second,
           .checks_seconds = balance.window_seconds + balance.cycle_seconds}};
}

planner::TimedStep timed_step(const planner::CopyWork& work, double seconds) {
  return {.rated_seconds = work.rated_seconds, .seconds = seconds, .receiving = work.receiving};
}

planner::CopyRater rater_of(const PolicyContext& context) {
  return {context.current().builder, observed_disks(context), planner_policy(context.policy),
          context.state().timings.object_bytes, dead_devices(context)};
}

planner::NextAllowed within(AllowedHours hours) {
  return [hours = std::move(hours)](double time_s) {
    constexpr int kMinutesInADay = 24 * 60;
    for (int tried = 0; tried < kMinutesInADay && !hours.contains(time_s); ++tried)
      time_s = 60 * (std::floor(time_s / 60) + 1);
    return time_s;
  };
}

// What stands before the next step, and the timings with what a running step already tells.
struct Present {
  std::optional<double> running_seconds_left;
  double busy_seconds = 0;
  planner::Pace pace;
};

Present present_of(const PolicyContext& context) {
  planner::StepHistory timings = context.state().timings;
  const StepRecord* step = context.state().latest_step();
  const double now_s = context.clock.unix_seconds();
  if (step == nullptr || step->arrived_s || context.is_settled()) {
    const planner::Pace pace = pace_of(context, timings);
    const double checked_s =
        step != nullptr && step->arrived_s ? *step->arrived_s + pace.checks_seconds() : now_s;
    return {std::nullopt, std::clamp(checked_s - now_s, 0.0, pace.checks_seconds()), pace};
  }
  // A daemon that has just started has not counted them yet, and reports none.
  const auto in_flight = static_cast<double>(context.memory().report.replicas_in_flight);
  const double arrived =
      in_flight > 0 ? std::max(0.0, 1 - in_flight / std::max<double>(1, step->moves)) : 0;
  const double elapsed = std::max(0.0, now_s - step->started_s);
  const double expected = step->estimated_seconds.value_or(0);
  const double left = planner::running_seconds_left(expected, elapsed, arrived);
  if (step->work && (arrived >= kTellingProgress || elapsed > expected))
    timings.add(timed_step(*step->work, std::max(kShortestStepSeconds, elapsed + left)));
  const planner::Pace pace = pace_of(context, timings);
  return {left, left + pace.checks_seconds(), pace};
}

planner::Forecast forecast_of(const PolicyContext& context, const planner::Outline& outline,
                              const AllowedHours& hours) {
  const Present present = present_of(context);
  planner::Forecast forecast = planner::forecast_steps(
      outline, present.pace, context.clock.unix_seconds(), present.busy_seconds, within(hours));
  forecast.timed_steps = context.state().timings.steps.size();
  forecast.running_seconds_left = present.running_seconds_left;
  return forecast;
}

planner::Outline outline_to(const PolicyContext& context, const ring::Builder& target,
                            planner::OutlineRequest request) {
  const Present present = present_of(context);
  request.first.now_s += std::llround(present.busy_seconds);
  try {
    return planner::outline_steps(context.current().builder, target, request, rater_of(context),
                                  present.pace);
  } catch (const Refusal&) {
    return {};  // the step itself will say why
  }
}

// An automatic alpha is expected to go on growing, unless it has just had to shrink.
double expected_growth(const Rollout& rollout) {
  const std::vector<StepRecord>& steps = rollout.steps;
  const bool grew = steps.size() < 2 || steps.back().alpha > steps[steps.size() - 2].alpha;
  return rollout.automatic_alpha && grew ? kAlphaGrowth : 1;
}

}  // namespace

std::optional<planner::Forecast> forecast_rollout(const PolicyContext& context) {
  const Rollout* rollout = context.state().active_rollout();
  if (rollout == nullptr || !rollout->outline) return std::nullopt;
  return forecast_of(context, *rollout->outline,
                     step_hours(context, rollout->kind, rollout->actor));
}

std::optional<planner::Forecast> forecast_proposal(const PolicyContext& context) {
  const std::optional<Proposal>& proposal = context.state().proposal;
  if (!proposal || !proposal->outline) return std::nullopt;
  const std::string starter = context.config.balance.automatic ? kSelf : "operator";
  return forecast_of(context, *proposal->outline,
                     step_hours(context, RolloutKind::kBalance, starter));
}

double estimate_drain_seconds(const PolicyContext& context, ring::DeviceId device) {
  const std::size_t replicas = context.current().replicas[device];
  if (replicas == 0) return 0;
  const double now_s = context.clock.unix_seconds();
  const planner::CopyWork all = rater_of(context).rate_drain(device);
  // An automatic alpha is taken to stay where it starts: a lease must not count on its growth.
  const std::size_t budget = planner::move_budget(replicas, first_alpha(context.config.rollout));
  const std::size_t steps = (replicas + budget - 1) / budget;
  const std::int64_t locked_seconds =
      ring::seconds_until_all_may_move(context.current().builder, static_cast<std::int64_t>(now_s));
  const planner::Outline outline{
      .from_s = now_s,
      .steps = {{budget, steps, all.times(1 / static_cast<double>(steps)),
                 static_cast<double>(locked_seconds)}}};
  return forecast_of(context, outline, step_hours(context, RolloutKind::kOrders, kSelf)).seconds;
}

planner::Outline outline_proposal(const PolicyContext& context, const ring::Builder& target) {
  const RolloutConfig& config = context.config.rollout;
  return outline_to(
      context, target,
      {.first = step_request(context, context.config.balance.limits.allow_dispersion_loss),
       .total_moves = planner::count_moves(context.current().builder.table, target.table,
                                           planner_policy(context.policy)),
       .alpha = first_alpha(config),
       .alpha_growth = config.alpha ? 1 : kAlphaGrowth});
}

void outline_rollout(const PolicyContext& context) {
  Rollout& rollout = *context.state().active_rollout();
  const double growth = expected_growth(rollout);
  const bool awaits_verdict = !rollout.steps.empty() && rollout.steps.back().verdict.empty();
  rollout.outline =
      outline_to(context, context.ledger.builder(rollout.target).builder,
                 {.first = step_request(context, rollout.may_lose_domains),
                  .total_moves = rollout.total_moves,
                  .alpha = std::min(1.0, rollout.alpha * (awaits_verdict ? growth : 1)),
                  .alpha_growth = growth});
}

void begin_timing(const PolicyContext& context, const planner::Step& step, StepRecord& record) {
  planner::StepHistory& timings = context.state().timings;
  const std::vector<StepRecord>& earlier = context.state().active_rollout()->steps;
  if (!earlier.empty() && earlier.back().timed && !earlier.back().held && !timings.steps.empty()) {
    timings.steps.back().checks_seconds =
        std::max(0.0, record.started_s - earlier.back().arrived_s.value_or(0));
  }
  if (timings.steps.empty()) timings.object_bytes = record.workload_before.object_bytes;
  record.work = rater_of(context).rate(step.moves);
  record.estimated_seconds = pace_of(context, timings).step_seconds(*record.work);
}

bool finish_timing(const PolicyContext& context) {
  PolicyState& state = context.state();
  if (state.latest_step() == nullptr) return false;
  StepRecord& step = *state.latest_step();
  if (step.timed || !step.work || !step.arrived_s || step.moves == 0) return false;
  // A clock that jumped back leaves no time to learn from.
  const double seconds = *step.arrived_s - step.started_s;
  if (seconds < kShortestStepSeconds) return false;
  state.timings.add(timed_step(*step.work, seconds));
  step.timed = true;
  return true;
}

}  // namespace bacos::daemon
