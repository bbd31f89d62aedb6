#include "daemon/decide/moves/proposer.h"

#include <fmt/core.h>

#include "base/text.h"
#include "daemon/decide/draft/rollouts.h"
#include "daemon/decide/moves/modelling.h"
#include "daemon/decide/moves/orders.h"
#include "daemon/situation/conditions.h"
#include "daemon/situation/damage.h"

namespace bacos::daemon {
namespace {

using PlanResult = job::MakePlan::Result;

void report_outcome(RingDraft& ring, planner::Outcome outcome, std::string reason) {
  const std::shared_ptr<const AdviceBasis>& basis = ring.memory().modelling.advice_basis;
  if (outcome == planner::Outcome::kAddHardware && basis && basis->headroom)
    reason += fmt::format(" ({})", basis->headroom->text());
  ring.memory().proposing.outcome = outcome;
  ring.memory().proposing.reason = std::move(reason);
}

std::optional<std::string> why_no_plan(const RingSituation& ring) {
  if (const Rollout* rollout = ring.state().active_rollout()) {
    return fmt::format("rollout {} is under way", rollout->id);
  }
  if (has_open_orders(ring)) return "disks are to join or leave first";
  // A plan may be made while data arrives, or for a ring that the operator has yet to distribute.
  if (const std::optional<Gate> gate = damage_gate(ring)) return gate->reason;
  if (auto problem = ring.why_untouchable()) return problem;
  return why_unmeasured(ring);
}

void start_planning(RingDraft& ring, std::int64_t ticket) {
  if (!ring.config().balance.use_matrix || has_current_matrix(ring))
    ring.start(job::MakePlan{ticket});
}

void propose(RingDraft& ring, const PlanResult& planned, const std::string& actor) {
  Proposal& proposal = ring.state().proposal.emplace(planned.proposal);
  proposal.id = ++ring.draft.all.state.last_id;
  proposal.created_s = ring.now().unix_s;
  proposal.reason = planned.plan.reason;
  proposal.base = ring.state().builder.id();
  ring.record(actor, "propose", fmt::format("proposal {}: {}", proposal.id, proposal.reason));
}

std::optional<std::string> objection_to_move(const RingSituation& ring, const PlanResult& planned) {
  if (planned.swings) return "the workload swings, which read weights answer without moving data";
  for (const std::vector<std::size_t>& declined : ring.state().declined_targets) {
    if (targets_alike(planned.proposal.target->replicas, declined, planned.plan.replicas_to_move))
      return "the best plan is one that did harm, or was turned down, before";
  }
  if (planned.payback.repays) return std::nullopt;
  if (planned.payback.seconds <= job::MakePlan::kHorizonSeconds) return planned.payback.reason;
  return fmt::format("the best move would take {} to repay itself; `bacos propose` shows it",
                     format_duration(planned.payback.seconds));
}

void act_on_plan(RingDraft& ring, const PlanResult& planned) {
  const planner::PlanSummary& plan = planned.plan;
  std::optional<Proposal>& proposal = ring.state().proposal;
  const bool automatic = ring.config().balance.automatic;
  const bool moves = plan.outcome == planner::Outcome::kRebalance;
  if (const auto objection = moves ? objection_to_move(ring, planned) : plan.reason) {
    report_outcome(ring, moves ? planner::Outcome::kNothingToDo : plan.outcome, *objection);
    // One that an operator asked for stands while it would still gain.
    if (!proposal || (moves && proposal->requested)) return;
    ring.record(kSelf, "withdraw", fmt::format("proposal {}: {}", proposal->id, *objection));
    proposal.reset();
    return;
  }
  const bool starts = automatic && planned.has_lasted;
  // A proposal that waits keeps its id while it stays much the same, so that it can be read and
  // approved. What starts by itself is the plan that was weighed.
  if (starts || !proposal ||
      !targets_alike(planned.proposal.target->replicas, proposal->target->replicas,
                     plan.replicas_to_move)) {
    propose(ring, planned, kSelf);
  }
  if (starts) {
    report_outcome(ring, plan.outcome, plan.reason);
    start_rollout(ring, {.target = proposal->target, .actor = kSelf, .reason = proposal->reason});
    return;
  }
  report_outcome(ring, plan.outcome,
                 fmt::format("proposal {} waits for {}: {}", proposal->id,
                             automatic ? "the workload to last" : "approval", proposal->reason));
}

bool has_lasting_traffic(const RingSituation& ring) {
  const double span_seconds = ring.config().balance.lasting_seconds;
  return ring.observed().traffic.lasting(ring.id().policy, span_seconds).mean.requests_per_second >
         0;
}

}  // namespace

void consider_move(RingDraft& ring) {
  Proposing& proposing = ring.memory().proposing;
  if (const std::optional<std::string> obstacle = why_no_plan(ring)) {
    report_outcome(ring, planner::Outcome::kNothingToDo, *obstacle);
    proposing.next_plan = {};
    return;
  }
  if (const auto job = ring.finished_in_time<job::MakePlan>(); job && job->request.ticket == 0) {
    proposing.next_plan = ring.backoff(ring.config().balance.plan_seconds);
    ring.state().calibration = job->result.calibration;
    return act_on_plan(ring, job->result);
  }
  if (ring.is_waiting(proposing.next_plan) || ring.is_running<job::MakePlan>()) return;
  if (ring.all.telemetry_fresh() && has_lasting_traffic(ring)) return start_planning(ring, 0);
  report_outcome(ring, planner::Outcome::kNothingToDo, "waiting for traffic to be reported");
}

bool plan_on_request(RingDraft& ring, const WaitingCommand& request) {
  if (const std::optional<std::string> obstacle = why_no_plan(ring)) throw Refusal(*obstacle);
  if (ring.traffic().requests_per_second == 0 && !has_lasting_traffic(ring))
    throw Refusal("no traffic has been reported yet");
  const auto& failed = ring.draft.news.failed;
  if (const auto failure = failed.find(JobKey::of<job::MakePlan>(ring.id()));
      failure != failed.end())
    throw Error(failure->second);
  const auto job = ring.finished_in_time<job::MakePlan>();
  if (!job || job->request.ticket != request.ticket) {
    start_planning(ring, request.ticket);
    return false;
  }
  const PlanResult& planned = job->result;
  if (planned.failure) std::rethrow_exception(planned.failure);
  report_outcome(ring, planned.plan.outcome, planned.plan.reason);
  ring.memory().proposing.next_plan = ring.backoff(ring.config().balance.plan_seconds);
  ring.state().proposal.reset();
  if (planned.plan.outcome != planner::Outcome::kRebalance) return true;
  propose(ring, planned, request.command.actor);
  ring.state().proposal->requested = true;
  return true;
}

}  // namespace bacos::daemon
