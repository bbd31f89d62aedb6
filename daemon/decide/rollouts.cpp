#include "daemon/decide/rollouts.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "daemon/decide/conditions.h"
#include "daemon/decide/durations.h"

namespace bacos::daemon {
namespace {

constexpr std::size_t kKeptRollouts = 10;
constexpr std::size_t kKeptDeclinedTargets = 8;
constexpr double kFirstAutomaticAlpha = 0.1;

void forget_builders(PolicyState& state) {
  for (Rollout& rollout : state.rollouts) {
    rollout.origin.clear();
    rollout.before_last_step.clear();
    rollout.target.clear();
  }
}

void look_again_at_once(PolicyMemory& memory) {
  memory.look_again_at_once();
  memory.progress_s.reset();
  memory.report.gate.reset();
}

}  // namespace

Rollout& start_rollout(const PolicyContext& context, const RolloutRequest& request) {
  PolicyState& state = context.state();
  const RolloutConfig& config = context.config.rollout;
  finish_timing(context);
  const std::int64_t id = ++context.ledger.state().last_id;
  end_rollout(context, RolloutPhase::kCancelled, request.actor,
              fmt::format("replaced by rollout {}", id));
  // A pause holds until an operator acts, as in ordering an evacuation.
  if (request.actor != kSelf || request.kind == RolloutKind::kEvacuate) state.paused = false;
  Rollout rollout{
      .id = id,
      .policy = context.index(),
      .kind = request.kind,
      .phase = state.paused ? RolloutPhase::kPaused : RolloutPhase::kRunning,
      .actor = request.actor,
      .reason = request.reason,
      .started_s = context.clock.unix_seconds(),
      .alpha = request.alpha.value_or(request.automatic_alpha ? kFirstAutomaticAlpha
                                                              : first_alpha(config)),
      .automatic_alpha = request.automatic_alpha || (!request.alpha && !config.alpha),
      // A rollback restores what was, even if that was less dispersed.
      .may_lose_domains = context.config.balance.limits.allow_dispersion_loss ||
                          request.kind == RolloutKind::kRollback,
      .total_moves = planner::count_moves(context.current().builder.table,
                                          context.ledger.builder(request.target).builder.table,
                                          planner_policy(context.policy)),
      .origin = state.builder,
      .target = request.target};
  context.record(request.actor, "start",
                 fmt::format("rollout {} moves {}: {}", id, counted(rollout.total_moves, "replica"),
                             request.reason));
  forget_builders(state);
  state.proposal.reset();
  if (state.rollouts.size() >= kKeptRollouts) state.rollouts.erase(state.rollouts.begin());
  look_again_at_once(context.memory());
  Rollout& started = state.rollouts.emplace_back(std::move(rollout));
  outline_rollout(context);
  if (const auto forecast = forecast_rollout(context); forecast && forecast->complete)
    started.estimated_seconds = forecast->seconds;
  return started;
}

void end_rollout(const PolicyContext& context, RolloutPhase phase, const std::string& actor,
                 const std::string& reason) {
  Rollout* rollout = context.state().active_rollout();
  if (rollout == nullptr) return;
  rollout->phase = phase;
  rollout->outline.reset();
  rollout->ended_s = context.clock.unix_seconds();
  const char* action = phase == RolloutPhase::kDone     ? "finish"
                       : phase == RolloutPhase::kUndone ? "undo"
                                                        : "cancel";
  context.record(actor, action, fmt::format("rollout {}: {}", rollout->id, reason));
  look_again_at_once(context.memory());
}

void abandon_plans(const PolicyContext& context, const std::string& reason) {
  end_rollout(context, RolloutPhase::kCancelled, kSelf, reason);
  forget_builders(context.state());
  context.state().proposal.reset();
  look_again_at_once(context.memory());
}

void decline_target(const PolicyContext& context, const BlobId& target) {
  auto& declined = context.state().declined_targets;
  declined.push_back(context.ledger.builder(target).replicas);
  if (declined.size() > kKeptDeclinedTargets) declined.erase(declined.begin());
}

bool targets_alike(const std::vector<std::size_t>& one, const std::vector<std::size_t>& other,
                   std::size_t moves) {
  if (one.size() != other.size()) return false;
  std::size_t surplus = 0;
  for (std::size_t id = 0; id < one.size(); ++id) surplus += one[id] - std::min(one[id], other[id]);
  return 4 * surplus <= moves;
}

planner::StepRequest step_request(const PolicyContext& context, bool may_lose_domains) {
  planner::StepRequest request{.disks = observed_disks(context),
                               .policy = planner_policy(context.policy),
                               .limits = context.config.balance.limits,
                               .dead = dead_devices(context),
                               .now_s = static_cast<std::int64_t>(context.clock.unix_seconds())};
  request.limits.allow_dispersion_loss = may_lose_domains;
  return request;
}

double first_alpha(const RolloutConfig& config) {
  return config.alpha.value_or(kFirstAutomaticAlpha);
}

}  // namespace bacos::daemon
