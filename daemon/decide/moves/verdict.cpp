#include "daemon/decide/moves/verdict.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/decide/draft/rollouts.h"
#include "daemon/situation/conditions.h"
#include "daemon/situation/forecasts.h"

namespace bacos::daemon {
namespace {

constexpr double kRequestsToJudge = 50;
constexpr int kHarmfulWindowsToUndo = 2;  // one may be chance

constexpr double kLeastAlpha = 0.02;
constexpr double kDefaultBudgetFactor = 2;  // over the response time before the step

// The step may have emptied a disk that was never measured, or one that has since left the builder.
bool model_knows_both_rings(const RingSituation& ring, const Rollout& rollout) {
  const StoredBuilder& before = *rollout.before_last_step;
  const auto is_known = [&](const std::optional<ring::Device>& device) {
    if (!device || before.replicas[device->id] == 0) return true;
    const ring::Device* today = ring.current().builder.find_device(device->id);
    return today != nullptr && ring.observed().ratings->knows(key_of(*today));
  };
  return !why_unmeasured(ring) && std::ranges::all_of(before.builder.devices, is_known);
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

void undo_last_step(RingDraft& ring, const Rollout& rollout) {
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
  decline_target(ring, rollout.target);
  end_rollout(ring, RolloutPhase::kUndone, kSelf, undo.reason);
  start_rollout(ring, undo);
}

// Pending while it takes more time or a worker's result.
Verdict weigh_harm(RingDraft& ring, StepRecord& step) {
  Judging& judging = ring.memory().judging;
  if (judging.ring != ring.state().live_ring.id()) judging = {ring.state().live_ring.id()};
  const double now_s = ring.now().steady_s;
  const double wait_seconds = (judging.harmful_windows + 1) * ring.config().balance.window_seconds;
  if (now_s - ring.memory().transit.arrived_s.value_or(now_s) < wait_seconds)
    return Verdict::kPending;
  if (!has_enough_traffic(ring)) return Verdict::kNotJudged;
  const auto job = ring.finished_in_time<job::ExpectResponse>();
  if (!job) {
    ring.start(job::ExpectResponse());
    return Verdict::kPending;
  }
  const auto& [without_step_s, with_step_s, observed_s] = job->result;
  // A step on the way may be expected to cost something, and a gain may fail to come.
  const bool harmful =
      observed_s > (1 + ring.config().rollout.max_harm) * std::max(without_step_s, with_step_s);
  if (harmful && ++judging.harmful_windows < kHarmfulWindowsToUndo) return Verdict::kPending;
  step.response_after_s = observed_s;
  step.response_predicted_s = with_step_s;
  return harmful ? Verdict::kHarmful : Verdict::kGood;
}

}  // namespace

bool has_enough_traffic(const RingSituation& ring) {
  return ring.traffic().requests_per_second * ring.observed().traffic.recent_seconds() >=
         kRequestsToJudge;
}

std::optional<Gate> judge_last_step(RingDraft& ring, Rollout& rollout) {
  if (rollout.steps.empty() || rollout.steps.back().verdict != Verdict::kPending)
    return std::nullopt;
  StepRecord& step = rollout.steps.back();
  // A slow disk would take the blame, or hide it.
  const bool comparable =
      step.response_before_s && step.moves > 0 && rollout.kind != RolloutKind::kEvacuate &&
      ring.observed().slow_disks.empty() && model_knows_both_rings(ring, rollout);
  step.verdict = comparable ? weigh_harm(ring, step) : Verdict::kNotJudged;
  if (step.verdict == Verdict::kPending) {
    return Gate{GateKind::kMeasuring,
                fmt::format("timing clients after step {}", rollout.steps.size())};
  }
  adapt_alpha(ring.config().rollout, rollout);
  if (step.verdict == Verdict::kHarmful && rollout.kind == RolloutKind::kBalance)
    undo_last_step(ring, rollout);
  return std::nullopt;
}

}  // namespace bacos::daemon
