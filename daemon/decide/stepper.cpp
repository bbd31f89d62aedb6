#include "daemon/decide/stepper.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "daemon/decide/builder_sync.h"
#include "daemon/decide/conditions.h"
#include "daemon/decide/distribution.h"
#include "daemon/decide/durations.h"
#include "daemon/decide/gates.h"
#include "daemon/decide/orders.h"
#include "daemon/decide/rollouts.h"
#include "daemon/decide/verdict.h"
#include "ring/step_check.h"
#include "planner/steps/steps.h"
#include "ring/check.h"
#include "ring/domains.h"
#include "ring/formats/format.h"

namespace bacos::daemon {
namespace {

// A process that was frozen must look at the cluster again before it acts.
constexpr double kMaxSurveyAgeSeconds = 120;
constexpr int kCyclesBetweenBlockedSteps = 12;
constexpr std::int64_t kToleratedClockErrorSeconds = 600;

void commit_step(const PolicyContext& context, Rollout& rollout, planner::Step step) {
  PolicyState& state = context.state();
  const std::int64_t live_version = context.ledger.ring(state.live_ring).ring.version;
  step.builder.version = std::max(step.builder.version, live_version + 1);
  if (const auto danger = ring::why_unsafe_step(context.current().builder, step.builder,
                                                dead_devices(context), rollout.may_lose_domains)) {
    end_rollout(context, RolloutPhase::kCancelled, kSelf, "the next step is unsafe: " + *danger);
    context.ledger.commit();
    throw Error("refused an unsafe step: " + *danger);
  }
  const classifier::TrafficRates seen = context.seen.workload().recent(context.index());
  StepRecord record{.alpha = rollout.alpha,
                    .moves = step.moves.size(),
                    .ring_version = step.builder.version,
                    .started_s = context.clock.unix_seconds(),
                    .workload_before = planner_workload(seen)};
  if (has_enough_traffic(context)) record.response_before_s = seen.response_seconds;
  begin_timing(context, step, record);
  rollout.steps.push_back(std::move(record));
  rollout.before_last_step = state.builder;
  replace_builder(context, step.builder);
  replace_live_ring(context, ring::serialize_ring(step.builder), true);
  context.memory().report.replicas_in_flight = step.moves.size();
  outline_rollout(context);
  context.record(kSelf, "step",
                 fmt::format("step {} of rollout {}, begun by {}, moves {} and leaves {}",
                             rollout.steps.size(), rollout.id, rollout.actor,
                             counted(step.moves.size(), "replica"), step.moves_left));
  context.ledger.commit();
}

// A clock that was wrong may have stamped the builder with the future, and no partition would age
// until then. Counting from now instead makes none of them older.
void correct_move_clock(const PolicyContext& context) {
  const auto now_s = static_cast<std::int64_t>(context.clock.unix_seconds());
  if (context.current().builder.move_epoch_s <= now_s + kToleratedClockErrorSeconds) return;
  ring::Builder builder = context.current().builder;
  builder.move_epoch_s = now_s;
  ++builder.version;  // or the file that still lags would pass for an operator's edit
  replace_builder(context, builder);
  context.record(kSelf, "clock",
                 "the builder's last move lay in the future; it now counts from the present");
  context.ledger.commit();
}

std::optional<Gate> take_step(const PolicyContext& context, Rollout& rollout) {
  PolicyMemory& memory = context.memory();
  const BalanceConfig& balance = context.config.balance;
  planner::StepRequest request = step_request(context, rollout.may_lose_domains);
  request.max_moves = planner::move_budget(rollout.total_moves, rollout.alpha);
  planner::Step step = planner::next_step(context.current().builder,
                                          context.ledger.builder(rollout.target).builder, request);
  if (step.status == planner::StepStatus::kDone) {
    if (rollout.kind == RolloutKind::kOrders) fulfil_joins(context);
    end_rollout(context, RolloutPhase::kDone, kSelf, "all data has arrived");
    context.ledger.commit();
    return std::nullopt;
  }
  if (step.status == planner::StepStatus::kWaiting) correct_move_clock(context);
  if (step.status != planner::StepStatus::kReady) {
    memory.step_again_s =
        context.clock.steady_seconds() + kCyclesBetweenBlockedSteps * balance.cycle_seconds;
    return Gate{step.status == planner::StepStatus::kWaiting ? "min_part_hours" : "fill",
                step.reason};
  }
  if (auto gate = check_departure(context, step.moves)) return gate;
  if (context.seen.survey_age_seconds() > kMaxSurveyAgeSeconds + 2 * balance.cycle_seconds) {
    return Gate{"nodes", "the last look at the nodes is too old"};
  }
  commit_step(context, rollout, std::move(step));
  return Gate{"rings", "the new ring is on its way to the nodes"};
}

std::optional<Gate> pass_gates(const PolicyContext& context) {
  PolicyMemory& memory = context.memory();
  Rollout* rollout = context.state().active_rollout();
  if (rollout == nullptr) return std::nullopt;
  if (rollout->phase == RolloutPhase::kPaused) return Gate{"paused", "paused by an operator"};
  if (auto gate = data_gate(context)) return gate;
  if (auto gate = judge_last_step(context, *rollout)) return gate;

  rollout = context.state().active_rollout();  // the verdict may have replaced it
  const bool moves_left =
      planner::count_moves(context.current().builder.table,
                           context.ledger.builder(rollout->target).builder.table,
                           planner_policy(context.policy)) > 0;
  if (auto gate = moves_left ? client_gate(context, rollout->kind) : std::nullopt) return gate;
  const std::optional<Gate>& last = memory.report.gate;
  if (context.clock.steady_seconds() < memory.step_again_s && last &&
      (last->name == "fill" || last->name == "min_part_hours")) {
    return last;
  }
  return take_step(context, *rollout);
}

// Such a wait must not pass for the time that the checks between two steps take.
void note_hold(const PolicyContext& context, const Gate& gate) {
  Rollout* rollout = context.state().active_rollout();
  if (rollout == nullptr || rollout->steps.empty()) return;
  StepRecord& step = rollout->steps.back();
  if (!step.timed || step.held || gate.name == "measuring" || gate.name == "arrival") return;
  step.held = true;
  context.ledger.commit();
}

}  // namespace

void advance_rollout(const PolicyContext& context) {
  PolicyMemory& memory = context.memory();
  if (finish_timing(context)) context.ledger.commit();
  const std::optional<Gate> gate = pass_gates(context);
  if (gate) note_hold(context, *gate);
  memory.report.gate = gate;
  // What was found whole before some other wait may no longer be.
  if (!gate || gate->name != "arrival") memory.departing.clear();
  const bool waits_by_design =
      !gate || gate->name == "paused" || gate->name == "hours" || gate->name == "min_part_hours";
  const double now_s = context.clock.steady_seconds();
  if (!memory.progress_s) note_progress(context);
  if (waits_by_design) memory.progress_s = now_s;
  memory.report.stalled = now_s - *memory.progress_s > context.config.rollout.stalled_seconds;
}

}  // namespace bacos::daemon
