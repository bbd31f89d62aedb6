#include "planner/plan/offline_steps.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "planner/steps/step_walker.h"
#include "ring/edit.h"

namespace bacos::planner {
namespace {

// Now, in whole hours of the builder's own clock, so that a second run writes the same bytes.
std::int64_t first_step_time(const ring::Builder& builder, std::int64_t now_s) {
  const std::int64_t hours = (now_s - builder.move_epoch_s) / ring::kSecondsPerHour;
  return builder.move_epoch_s + ring::kSecondsPerHour * std::max<std::int64_t>(hours, 0);
}

std::optional<double> seconds_of_all(const std::vector<OfflineStep>& steps,
                                     std::optional<double> OfflineStep::*seconds,
                                     double checks_seconds) {
  double start = 0;
  double end = 0;
  for (const OfflineStep& step : steps) {
    if (!(step.*seconds)) return std::nullopt;
    start = std::max(end, start + step.lock_seconds);
    end = start + *(step.*seconds) + checks_seconds;
  }
  return end;
}

}  // namespace

OfflineSteps make_offline_steps(const ring::Builder& builder, const PlanRequest& request,
                                const OfflineStepOptions& options, Plan& plan,
                                const std::function<void(const ring::Builder&)>& on_step) {
  const Conditions& conditions = request.conditions;
  const std::optional<StepHistory>& history = options.history;
  OfflineSteps made{.rated_object_bytes =
                        history ? history->object_bytes : conditions.workload.object_bytes};
  const CopyRater rater(builder, conditions.disks, conditions.policy, made.rated_object_bytes);
  const Pace pace(history.value_or(StepHistory()), {});
  StepWalker walker(builder, plan.target,
                    {.max_moves = move_budget(plan.replicas_to_move, options.alpha),
                     .disks = conditions.disks,
                     .policy = conditions.policy,
                     .limits = request.limits,
                     .now_s = first_step_time(builder, options.now_s),
                     .stop = request.stop});
  for (std::int64_t previous_s = walker.now_s(); walker.advance();) {
    const Step& step = walker.step();
    const std::int64_t at_s = walker.now_s();
    if (made.steps.empty() && walker.waited_seconds() > 0) {
      plan.warnings.push_back("min_part_hours allows the first step no earlier than " +
                              format_utc(static_cast<double>(at_s)));
    }
    OfflineStep record{step.moves.size(),
                       static_cast<double>(at_s - std::exchange(previous_s, at_s)),
                       copy_seconds(builder, conditions, step.moves)};
    if (record.least_copy_seconds) {
      const CopyWork work = rater.rate(step.moves);
      record.rated_seconds = work.rated_seconds;
      record.receiving = work.receiving;
      if (history) record.estimated_seconds = pace.step_seconds(work);
    }
    made.steps.push_back(record);
    on_step(step.builder);
    walker.let_pass(builder.min_part_hours * ring::kSecondsPerHour);
  }
  if (const Step& last = walker.step(); last.status != StepStatus::kDone) {
    plan.warnings.push_back("the steps stop short of the plan and its figures: " + last.reason);
    if (request.limits.read_steering)
      plan.read_weights = best_read_weights(last.builder, conditions, {}, request.stop);
  }
  made.least_seconds = seconds_of_all(made.steps, &OfflineStep::least_copy_seconds, 0);
  made.estimated_seconds =
      seconds_of_all(made.steps, &OfflineStep::estimated_seconds, pace.checks_seconds());
  if (history && !made.estimated_seconds)
    plan.warnings.emplace_back("without used_gb in the device list, the timings give no estimate");
  return made;
}

}  // namespace bacos::planner
