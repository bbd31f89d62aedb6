#include "planner/steps/forecast.h"

#include <algorithm>
#include <cmath>

#include "planner/steps/step_walker.h"

namespace bacos::planner {
namespace {

constexpr std::size_t kEntriesInTrialSteps = std::size_t{1} << 22;
constexpr std::size_t kFewestTrialSteps = 2;
constexpr std::size_t kMostTrialSteps = 32;

// Appends steps of `budget` moves, each with as much work a move as the last one.
void extrapolate_steps(Outline& outline, std::size_t moves_left, std::size_t budget) {
  const OutlinedStep last = outline.steps.back();
  const auto append = [&](std::size_t moves, std::size_t count) {
    if (moves == 0 || count == 0) return;
    const double factor = static_cast<double>(moves) / static_cast<double>(last.moves);
    outline.steps.push_back({moves, count, last.work.times(factor)});
  };
  append(budget, moves_left / budget);
  append(moves_left % budget, 1);
}

}  // namespace

Outline outline_steps(const ring::Builder& current, const ring::Builder& target,
                      const OutlineRequest& request, const CopyRater& rater, const Pace& pace) {
  const std::size_t trials = std::clamp(kEntriesInTrialSteps / ring::entry_count(current.table),
                                        kFewestTrialSteps, kMostTrialSteps);
  StepWalker walker(current, target, request.first);
  Outline outline{.from_s = static_cast<double>(walker.now_s()), .complete = true};
  for (double alpha = request.alpha;; alpha = std::min(1.0, alpha * request.alpha_growth)) {
    const std::size_t budget = move_budget(request.total_moves, alpha);
    if (outline.steps.size() == trials) {
      extrapolate_steps(outline, walker.step().moves_left, budget);
      return outline;
    }
    walker.set_max_moves(budget);
    if (!walker.advance()) {
      outline.complete = walker.step().status == StepStatus::kDone;
      return outline;
    }
    const Step& step = walker.step();
    const CopyWork work = rater.rate(step.moves);
    outline.steps.push_back(
        {step.moves.size(), 1, work, static_cast<double>(walker.waited_seconds())});
    if (step.moves_left == 0) return outline;
    walker.let_pass(std::llround(pace.step_seconds(work) + pace.checks_seconds()));
  }
}

Forecast forecast_steps(const Outline& outline, const Pace& pace, double now_s, double busy_seconds,
                        const NextAllowed& next_allowed) {
  Forecast forecast{.timed_steps = pace.timed_steps(), .complete = outline.complete};
  double clock_s = now_s + busy_seconds;
  for (const OutlinedStep& step : outline.steps) {
    // The first wait has been running since the outline was made.
    if (step.wait_seconds > 0) {
      const double since_s = forecast.steps.empty() ? outline.from_s : clock_s;
      clock_s = std::max(clock_s, since_s + step.wait_seconds);
    }
    const double seconds = pace.step_seconds(step.work);
    forecast.steps.push_back({step.moves, step.count, next_allowed(clock_s) - now_s, seconds});
    for (std::size_t made = 0; made < step.count; ++made)
      clock_s = next_allowed(clock_s) + seconds + pace.checks_seconds();
  }
  forecast.seconds = clock_s - now_s;
  return forecast;
}

}  // namespace bacos::planner
