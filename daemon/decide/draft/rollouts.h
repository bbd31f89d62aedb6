// The changes of state that several parts of a decision make: how rollouts begin and end, and how
// builders and rings are replaced.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

struct RolloutRequest {
  RolloutKind kind = RolloutKind::kBalance;
  BuilderBlob target;
  std::string actor;
  std::string reason;
  std::optional<double> alpha;  // none: as configured
  bool automatic_alpha = false;
  bool may_lose_domains = false;
  bool with_orders = false;
};

// Ends the active rollout, if there is one, and withdraws the proposal.
Rollout& start_rollout(RingDraft& ring, const RolloutRequest& request);

// Does nothing without an active rollout.
void end_rollout(RingDraft& ring, RolloutPhase phase, const std::string& actor,
                 const std::string& reason);

// For when the builder changed under them: ends the rollout, which can then no longer be rolled
// back, and withdraws the proposal.
void abandon_plans(RingDraft& ring, const std::string& reason);

// Keeps the daemon from proposing this target, or one much like it, by itself.
void decline_target(RingDraft& ring, const BuilderBlob& target);

// Whether two targets, as replicas by device id, differ by little beside a move of that size.
bool targets_alike(const std::vector<std::size_t>& one, const std::vector<std::size_t>& other,
                   std::size_t moves);

// Ends the rollouts of the rings that have the disk, so that they are planned again with its new
// order.
void replan_for(Draft& draft, const DiskKey& disk, const std::string& actor);

// Takes the place of the disk's earlier order, and of the rings' wishes to give it weight.
void place_order(Draft& draft, Order order);

// Forgets the disk's order, if it has one, with the wishes that came with it, and plans again.
void withdraw_order(Draft& draft, const DiskKey& disk, const std::string& actor);

// The files follow through sync_builder(), and the nodes through publish_live_ring().
void replace_builder(RingDraft& ring, BuilderBlob builder);
void replace_live_ring(RingDraft& ring, RingBlob file, bool ours);

}  // namespace bacos::daemon
