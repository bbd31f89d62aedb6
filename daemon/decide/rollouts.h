// How rollouts begin and end. These change the state only; the caller commits.
#pragma once

#include <optional>
#include <string>

#include "daemon/decide/context.h"
#include "planner/steps/steps.h"

namespace bacos::daemon {

struct RolloutRequest {
  RolloutKind kind = RolloutKind::kBalance;
  BlobId target;
  std::string actor;
  std::string reason;
  std::optional<double> alpha;  // none: as configured
  bool automatic_alpha = false;
};

// Ends the active rollout, if there is one, and withdraws the proposal.
Rollout& start_rollout(const PolicyContext& context, const RolloutRequest& request);

// Does nothing without an active rollout.
void end_rollout(const PolicyContext& context, RolloutPhase phase, const std::string& actor,
                 const std::string& reason);

// For when the builder changed under them: ends the rollout, which can then no longer be rolled
// back, and withdraws the proposal.
void abandon_plans(const PolicyContext& context, const std::string& reason);

// Keeps the daemon from proposing this target, or one much like it, by itself.
void decline_target(const PolicyContext& context, const BlobId& target);

// Whether two targets, as replicas by device id, differ by little beside a move of that size.
bool targets_alike(const std::vector<std::size_t>& one, const std::vector<std::size_t>& other,
                   std::size_t moves);

// For a step that starts now; the caller sets its size.
planner::StepRequest step_request(const PolicyContext& context, bool may_lose_domains);

// Of an automatic alpha, after a step that clients bore well.
inline constexpr double kAlphaGrowth = 1.5;

// The alpha with which a rollout begins.
double first_alpha(const RolloutConfig& config);

}  // namespace bacos::daemon
