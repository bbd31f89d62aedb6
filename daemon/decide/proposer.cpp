#include "daemon/decide/proposer.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "daemon/decide/conditions.h"
#include "daemon/decide/durations.h"
#include "daemon/decide/gates.h"
#include "daemon/decide/matrix_source.h"
#include "daemon/decide/orders.h"
#include "daemon/decide/outlook.h"
#include "daemon/decide/rollouts.h"
#include "planner/formats/stored_plan.h"
#include "ring/metrics.h"

namespace bacos::daemon {
namespace {

// An operator sees a proposal if it would pay within this time, should the workload hold.
constexpr double kProposalHorizonSeconds = 7 * 86400;
constexpr double kLeastPhaseGain = 1.05;

void report_outcome(const PolicyContext& context, planner::Outcome outcome, std::string reason) {
  const std::shared_ptr<const AdviceBasis>& outlook = context.memory().outlook;
  if (outcome == planner::Outcome::kAddHardware && outlook && outlook->headroom)
    reason += fmt::format(" ({})", outlook->headroom->text());
  context.memory().report.outcome = outcome;
  context.memory().report.reason = std::move(reason);
}

std::optional<std::string> why_no_plan(const PolicyContext& context) {
  if (const Rollout* rollout = context.state().active_rollout()) {
    return fmt::format("rollout {} is under way", rollout->id);
  }
  if (has_open_orders(context)) return "disks are to join or leave first";
  // A plan may be made while data arrives, or for a ring that the operator has yet to distribute.
  const std::optional<Gate> gate = data_gate(context);
  if (gate && (gate->name == "nodes" || gate->name == "disks")) return gate->reason;
  if (auto problem = context.memory().files.why_untouchable()) return problem;
  return why_unmeasured(context);
}

planner::PlanRequest request_for(const PolicyContext& context,
                                 const planner::Conditions& conditions) {
  const ring::Builder& builder = context.current().builder;
  planner::PlanRequest request{.conditions = conditions,
                               .limits = context.config.balance.limits,
                               .current_read_weights = context.memory().report.read_weights,
                               .pinned = context.state().pinned};
  // Heat passes sooner than data moves, so only read weights answer it.
  request.conditions.read_heat.clear();
  // A leased disk must not take more than can be moved off it in time.
  for (const std::optional<ring::Device>& device : builder.devices) {
    if (device && context.ledger.state().find_order(key_of(*device)) != nullptr) {
      request.pinned.insert(device->id);
    }
  }
  return request;
}

planner::Plan plan_by_strategy(const PolicyContext& context,
                               const planner::Conditions& conditions) {
  const ring::Builder& builder = context.current().builder;
  const planner::PlanRequest request = request_for(context, conditions);
  if (!context.config.balance.use_matrix) return planner::make_plan(builder, request);
  const planner::MatrixCell& cell = planner::look_up(
      *current_matrix(context), conditions.workload.clients, 100 * conditions.workload.read_share);
  return planner::plan_class_weights(builder, request, cell.weights);
}

// One ring for all phases is not moved by their swings. What has lasted is the time in which the
// profile's requests would have been served sooner.
LastingWorkload lasting_over_the_day(const PolicyContext& context,
                                     const planner::ProfilePlan& day) {
  const std::vector<classifier::Phase>& phases = context.memory().outlook->profile.phases;
  LastingWorkload lasting;
  for (std::size_t at = 0; at < day.phases.size(); ++at) {
    if (1 + day.phases[at].gain_from_moves > kLeastPhaseGain)
      lasting.seconds += phases.at(at).seconds();
  }
  return lasting;
}

void propose(const PolicyContext& context, const planner::Plan& plan, const std::string& actor) {
  Ledger& ledger = context.ledger;
  const planner::PlanSummary& summary = plan;
  context.state().proposal = Proposal{.id = ++ledger.state().last_id,
                                      .created_s = context.clock.unix_seconds(),
                                      .reason = plan.reason,
                                      .base = context.state().builder,
                                      .target = ledger.put(plan.target),
                                      .plan = ledger.put(dump_json(summary)),
                                      .outline = outline_proposal(context, plan.target)};
  context.record(actor, "propose",
                 fmt::format("proposal {}: {}", ledger.state().last_id, plan.reason));
}

// The matrix is the operator's choice of method, and is not second-guessed by the model.
planner::Payback payback_of(const PolicyContext& context, const planner::Plan& plan,
                            const planner::Conditions& conditions, double seconds) {
  if (context.config.balance.use_matrix) return {.repays = true};
  return planner::weigh_move(plan, conditions, seconds);
}

std::optional<std::string> why_not_worth_it(const PolicyContext& context, const planner::Plan& plan,
                                            const planner::Conditions& conditions, bool swings) {
  if (swings) return "the workload swings, which read weights answer without moving data";
  const std::vector<std::size_t> replicas = ring::replica_counts(plan.target);
  for (const std::vector<std::size_t>& declined : context.state().declined_targets) {
    if (targets_alike(replicas, declined, plan.replicas_to_move)) {
      return "the best plan is one that did harm, or was turned down, before";
    }
  }
  const planner::Payback payback = payback_of(context, plan, conditions, kProposalHorizonSeconds);
  if (payback.repays) return std::nullopt;
  if (payback.seconds <= kProposalHorizonSeconds) return payback.reason;
  return fmt::format("the best move would take {} to repay itself; `bacos propose` shows it",
                     format_duration(payback.seconds));
}

// Returns whether the state changed.
bool act_on_plan(const PolicyContext& context, const planner::Plan& plan,
                 const planner::Conditions& conditions, const LastingWorkload& lasting) {
  std::optional<Proposal>& proposal = context.state().proposal;
  const BalanceConfig& balance = context.config.balance;
  const bool moves = plan.outcome == planner::Outcome::kRebalance;
  const auto objection =
      moves ? why_not_worth_it(context, plan, conditions, lasting.swings) : plan.reason;
  if (objection) {
    report_outcome(context, moves ? planner::Outcome::kNothingToDo : plan.outcome, *objection);
    // One that an operator asked for stands while it would still gain.
    if (!proposal || (moves && proposal->requested)) return false;
    context.record(kSelf, "withdraw", fmt::format("proposal {}: {}", proposal->id, *objection));
    proposal.reset();
    return true;
  }
  const bool starts = balance.automatic && lasting.seconds >= balance.lasting_seconds &&
                      payback_of(context, plan, conditions, lasting.seconds).repays;
  // A proposal that waits keeps its id while it stays much the same, so that it can be read and
  // approved. What starts by itself is the plan that was weighed.
  const bool renewed =
      starts || !proposal ||
      !targets_alike(ring::replica_counts(plan.target),
                     context.ledger.builder(proposal->target).replicas, plan.replicas_to_move);
  if (renewed) propose(context, plan, kSelf);
  if (starts) {
    report_outcome(context, plan.outcome, plan.reason);
    start_rollout(context,
                  {.target = proposal->target, .actor = kSelf, .reason = proposal->reason});
    return true;
  }
  report_outcome(
      context, plan.outcome,
      fmt::format("proposal {} waits for {}: {}", proposal->id,
                  balance.automatic ? "the workload to last" : "approval", proposal->reason));
  return renewed;
}

}  // namespace

void consider_move(const PolicyContext& context) {
  PolicyMemory& memory = context.memory();
  const BalanceConfig& balance = context.config.balance;
  if (const std::optional<std::string> obstacle = why_no_plan(context)) {
    report_outcome(context, planner::Outcome::kNothingToDo, *obstacle);
    memory.plan_again_s = 0;
    return;
  }
  if (context.clock.steady_seconds() < memory.plan_again_s) return;
  LastingWorkload lasting =
      context.seen.workload().lasting(context.index(), balance.lasting_seconds);
  if (lasting.mean.requests_per_second == 0 || !context.seen.telemetry_fresh()) {
    report_outcome(context, planner::Outcome::kNothingToDo, "waiting for traffic to be reported");
    return;
  }
  memory.plan_again_s = context.clock.steady_seconds() + balance.plan_seconds;
  planner::Conditions conditions = observed_conditions(context, planner_workload(lasting.mean));
  planner::Plan plan;
  try {
    if (const auto profile = balance.use_matrix ? std::nullopt : whole_day(context)) {
      planner::ProfilePlan day =
          planner::plan_day(context.current().builder, request_for(context, conditions), *profile);
      conditions.workload = day.planned_for;
      lasting = lasting_over_the_day(context, day);
      plan = std::move(day.plan);
      plan.reason = "over the whole day, " + plan.reason;
    } else {
      plan = plan_by_strategy(context, conditions);
    }
  } catch (const Error& refusal) {
    plan.reason = refusal.what();
  }
  const bool recalibrated =
      std::exchange(context.state().calibration, conditions.calibration) != conditions.calibration;
  if (act_on_plan(context, plan, conditions, lasting) || recalibrated) context.ledger.commit();
}

void plan_on_request(const PolicyContext& context, const std::string& actor) {
  if (const std::optional<std::string> obstacle = why_no_plan(context)) throw Refusal(*obstacle);
  const WorkloadLog& log = context.seen.workload();
  classifier::TrafficRates seen = log.recent(context.index());
  if (seen.requests_per_second == 0)
    seen = log.lasting(context.index(), context.config.balance.lasting_seconds).mean;
  if (seen.requests_per_second == 0) throw Refusal("no traffic has been reported yet");
  const planner::Plan plan =
      plan_by_strategy(context, observed_conditions(context, planner_workload(seen)));
  report_outcome(context, plan.outcome, plan.reason);
  context.memory().plan_again_s =
      context.clock.steady_seconds() + context.config.balance.plan_seconds;
  context.state().proposal.reset();
  if (plan.outcome != planner::Outcome::kRebalance) return;
  propose(context, plan, actor);
  context.state().proposal->requested = true;
}

}  // namespace bacos::daemon
