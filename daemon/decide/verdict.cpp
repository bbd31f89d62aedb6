#include "daemon/decide/verdict.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/decide/conditions.h"
#include "daemon/decide/rollouts.h"
#include "planner/model/model.h"
#include "planner/model/steering.h"

namespace bacos::daemon {
namespace {

constexpr double kRequestsToJudge = 50;
constexpr int kHarmfulWindowsToUndo = 2;  // one may be chance

constexpr double kLeastAlpha = 0.02;
constexpr double kDefaultBudgetFactor = 2;  // over the response time before the step

struct Expectation {
  double without_step_s = 0;
  double with_step_s = 0;
};

// The step may have emptied a disk that was never measured, or one that has since left the builder.
bool model_knows_both_rings(const PolicyContext& context, const Rollout& rollout) {
  const StoredBuilder& before = context.ledger.builder(rollout.before_last_step);
  const auto is_known = [&](const std::optional<ring::Device>& device) {
    if (!device || before.replicas[device->id] == 0) return true;
    const ring::Device* today = context.current().builder.find_device(device->id);
    return today != nullptr && context.seen.catalogue().knows(key_of(*today));
  };
  return !why_unmeasured(context) && std::ranges::all_of(before.builder.devices, is_known);
}

// The workload may have changed since the step began, so both rings are predicted for today's, and
// scaled by how far off the model was then.
Expectation expect_response(const PolicyContext& context, const Rollout& rollout,
                            const planner::Workload& workload) {
  const StepRecord& step = rollout.steps.back();
  planner::Conditions conditions = observed_conditions(context, step.workload_before);
  const ring::Builder& before = context.ledger.builder(rollout.before_last_step).builder;
  const auto response_s = [&](const ring::Ring& ring) {
    const planner::ReadWeights weights = context.config.balance.limits.read_steering
                                             ? planner::best_read_weights(ring, conditions)
                                             : planner::ReadWeights();
    return planner::predict(ring, conditions, weights).response_seconds;
  };
  const double scale = *step.response_before_s / response_s(before);
  conditions.workload = workload;
  return {scale * response_s(before), scale * response_s(context.current().builder)};
}

void adapt_alpha(const RolloutConfig& config, Rollout& rollout) {
  const StepRecord& step = rollout.steps.back();
  if (!rollout.automatic_alpha) return;
  const double budget_s = config.max_response_seconds > 0
                              ? config.max_response_seconds
                              : kDefaultBudgetFactor * step.response_before_s.value_or(0);
  const bool over_budget = budget_s > 0 && step.response_during_s.value_or(0) > budget_s;
  rollout.alpha = std::clamp(rollout.alpha * (over_budget ? 0.5 : kAlphaGrowth), kLeastAlpha, 1.0);
}

void undo_last_step(const PolicyContext& context, const Rollout& rollout) {
  const StepRecord& step = rollout.steps.back();
  const RolloutRequest undo{
      .kind = RolloutKind::kRollback,
      .target = rollout.before_last_step,
      .actor = kSelf,
      .reason =
          fmt::format("step {} of rollout {} did harm: requests take {:.0f} ms, not {:.0f} ms",
                      rollout.steps.size(), rollout.id, 1000 * *step.response_after_s,
                      1000 * *step.response_predicted_s),
      .alpha = 1};
  decline_target(context, rollout.target);
  end_rollout(context, RolloutPhase::kUndone, kSelf, undo.reason);
  start_rollout(context, undo);
}

}  // namespace

bool has_enough_traffic(const PolicyContext& context) {
  const WorkloadLog& log = context.seen.workload();
  return log.recent(context.index()).requests_per_second * log.recent_seconds() >= kRequestsToJudge;
}

std::optional<Gate> judge_last_step(const PolicyContext& context, Rollout& rollout) {
  if (rollout.steps.empty() || !rollout.steps.back().verdict.empty()) return std::nullopt;
  StepRecord& step = rollout.steps.back();
  PolicyMemory& memory = context.memory();
  // A slow disk would take the blame, or hide it.
  const bool comparable =
      step.response_before_s && step.moves > 0 && rollout.kind != RolloutKind::kEvacuate &&
      context.seen.slow_disks().empty() && model_knows_both_rings(context, rollout);
  const Gate measuring{"measuring",
                       fmt::format("timing clients after step {}", rollout.steps.size())};
  const double wait_seconds = (memory.harmful_windows + 1) * context.config.balance.window_seconds;
  const double now_s = context.clock.steady_seconds();
  if (comparable && now_s - memory.arrived_s.value_or(now_s) < wait_seconds) return measuring;

  std::string verdict = "not_judged";
  if (comparable && has_enough_traffic(context)) {
    const classifier::TrafficRates seen = context.seen.workload().recent(context.index());
    const Expectation expected = expect_response(context, rollout, planner_workload(seen));
    // A step on the way may be expected to cost something, and a gain may fail to come.
    const double tolerable_s = (1 + context.config.rollout.max_harm) *
                               std::max(expected.without_step_s, expected.with_step_s);
    const bool harmful = seen.response_seconds > tolerable_s;
    if (harmful && ++memory.harmful_windows < kHarmfulWindowsToUndo) return measuring;
    step.response_after_s = seen.response_seconds;
    step.response_predicted_s = expected.with_step_s;
    verdict = harmful ? "harmful" : "good";
  }
  step.verdict = verdict;
  adapt_alpha(context.config.rollout, rollout);
  if (verdict == "harmful" && rollout.kind == RolloutKind::kBalance)
    undo_last_step(context, rollout);
  context.ledger.commit();
  return std::nullopt;
}

}  // namespace bacos::daemon
