#include "daemon/decide/moves/verdict.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/decide/draft/rollouts.h"
#include "daemon/decide/moves/rollback.h"
#include "daemon/situation/conditions.h"
#include "daemon/situation/experience.h"
#include "daemon/situation/forecasts.h"

namespace bacos::daemon {
namespace {

// Without a line for the time of so many requests, it is the telemetry that was silent.
constexpr double kRequestsInAGap = 20;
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

void undo_last_step(RingDraft& ring, const Rollout& rollout, const std::string& harm) {
  const RolloutRequest undo{.kind = RolloutKind::kRollback,
                            .target = harmless_way_back(ring, rollout.before_last_step),
                            .actor = kSelf,
                            .reason = fmt::format("step {} of rollout {} did harm: {}",
                                                  rollout.steps.size(), rollout.id, harm),
                            .alpha = 1};
  decline_target(ring, rollout.target);
  end_rollout(ring, RolloutPhase::kUndone, kSelf, undo.reason);
  start_rollout(ring, undo);
}

struct Finding {
  Verdict verdict = Verdict::kPending;
  std::string reason;  // the harm, or why the verdict is postponed
};

bool has_telemetry_gap(const RingSituation& ring, const StepRecord& step) {
  const double gap_seconds = ring.observed().traffic.recent_gap_seconds();
  return ring.config().rollout.stale_seconds > 0 &&
         gap_seconds * baseline_of(step).requests_per_second >= kRequestsInAGap;
}

// A disk that was slow before is in the baseline too, and one that the step loaded is its doing.
std::optional<DiskKey> disk_slow_by_itself(const RingSituation& ring, const Rollout& rollout) {
  const std::vector<std::size_t>& before = rollout.before_last_step->replicas;
  for (const DiskKey& disk : ring.observed().all_slow_disks()) {
    if (rollout.steps.back().slow_disks_before.contains(disk)) continue;
    for (const ring::DeviceId id : ring.current().devices_on(disk)) {
      if (id < before.size() && ring.current().replicas[id] <= before[id]) return disk;
    }
  }
  return std::nullopt;
}

Finding weigh_harm(RingDraft& ring, Rollout& rollout) {
  StepRecord& step = rollout.steps.back();
  Judging& judging = ring.memory().judging;
  const double now_s = ring.now().steady_s;
  if (judging.ring != ring.state().live_ring.id())
    judging = {ring.state().live_ring.id(), ring.memory().transit.arrived_s.value_or(now_s)};
  if (now_s - judging.window_start_s < ring.config().balance.window_seconds)
    return {.reason = judging.doubt};
  // Only a balancing step can be undone, so no other is worth waiting for.
  const auto postpone = [&](std::string doubt) {
    if (rollout.kind != RolloutKind::kBalance) return Finding{Verdict::kNotJudged};
    judging = {judging.ring, now_s, 0, doubt};
    return Finding{.reason = std::move(doubt)};
  };
  if (has_telemetry_gap(ring, step)) return postpone("the telemetry has a gap");
  const auto job = ring.finished_in_time<job::ExpectResponse>();
  if (!job) {
    const std::optional<ClientExperience> now = client_experience(ring);
    if (!now) return {Verdict::kNotJudged};
    ring.start(job::ExpectResponse{*now});
    return {.reason = judging.doubt};
  }
  // A step on the way may be expected to cost something, and a gain may fail to come.
  const std::optional<std::string> harm = harm_between(
      baseline_of(step), job->request.now,
      std::max(job->result.without_step, job->result.with_step), ring.config().rollout);
  if (harm) {
    if (const auto disk = disk_slow_by_itself(ring, rollout))
      return postpone(disk->text() + " is slow");
    if (!job->result.is_like_load) return postpone("the load is higher than before the step");
    judging = {judging.ring, now_s, judging.harmful_windows + 1};
    if (judging.harmful_windows < kHarmfulWindowsToUndo) return {};
  }
  step.response_after_s = job->request.now.mean_s;
  step.response_predicted_s = job->result.with_step * *step.response_before_s;
  return {harm ? Verdict::kHarmful : Verdict::kGood, harm.value_or("")};
}

}  // namespace

std::optional<Gate> judge_last_step(RingDraft& ring, Rollout& rollout) {
  if (rollout.steps.empty() || rollout.steps.back().verdict != Verdict::kPending)
    return std::nullopt;
  StepRecord& step = rollout.steps.back();
  // Only a balancing step can be undone, so for others a pause in the copying would gain nothing.
  const bool is_watched_by_mover =
      ring.config().rollout.mover.by_agents && rollout.kind != RolloutKind::kBalance;
  const bool comparable = step.response_before_s && step.moves > 0 &&
                          rollout.kind != RolloutKind::kEvacuate && !is_watched_by_mover &&
                          model_knows_both_rings(ring, rollout);
  const Finding finding = comparable ? weigh_harm(ring, rollout) : Finding{Verdict::kNotJudged};
  if (finding.verdict == Verdict::kPending) {
    return Gate{
        GateKind::kMeasuring,
        fmt::format("timing clients after step {}{}{}", rollout.steps.size(),
                    finding.reason.empty() ? "" : "; the verdict waits, because ", finding.reason)};
  }
  step.verdict = finding.verdict;
  adapt_alpha(ring.config().rollout, rollout);
  if (step.verdict == Verdict::kHarmful && rollout.kind == RolloutKind::kBalance)
    undo_last_step(ring, rollout, finding.reason);
  return std::nullopt;
}

}  // namespace bacos::daemon
