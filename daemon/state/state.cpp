#include "daemon/state/state.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/json.h"
#include "planner/formats/stored_inputs.h"
#include "planner/formats/stored_steps.h"

namespace bacos::daemon {
namespace {

constexpr std::array kRolloutKindNames = {"balance", "orders", "evacuate", "rollback"};
constexpr std::array kRolloutPhaseNames = {"running", "paused", "done", "cancelled", "undone"};
constexpr std::array kOrderKindNames = {"join", "drain", "evacuate"};

// Unlike the library's macro, this refuses a name that it does not know.
template <typename Enum, std::size_t kCount>
Enum enum_named(const std::array<const char*, kCount>& names, const Json& document) {
  const auto found = std::ranges::find(names, document.get<std::string>());
  if (found == names.end()) throw InputError("the state holds the unknown name " + document.dump());
  return static_cast<Enum>(found - names.begin());
}

}  // namespace

void to_json(Json& document, RolloutKind kind) {
  document = kRolloutKindNames.at(static_cast<std::size_t>(kind));
}
void to_json(Json& document, RolloutPhase phase) {
  document = kRolloutPhaseNames.at(static_cast<std::size_t>(phase));
}
void to_json(Json& document, OrderKind kind) {
  document = kOrderKindNames.at(static_cast<std::size_t>(kind));
}
void from_json(const Json& document, RolloutKind& kind) {
  kind = enum_named<RolloutKind>(kRolloutKindNames, document);
}
void from_json(const Json& document, RolloutPhase& phase) {
  phase = enum_named<RolloutPhase>(kRolloutPhaseNames, document);
}
void from_json(const Json& document, OrderKind& kind) {
  kind = enum_named<OrderKind>(kOrderKindNames, document);
}

// These names are the stored format. A key that is absent keeps its default, so adding one needs no
// migration.
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(DiskKey, host, device)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Proposal, id, created_s, reason, base, target, plan,
                                                requested, outline)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(StepRecord, alpha, moves, ring_version, started_s,
                                                arrived_s, response_before_s, response_during_s,
                                                response_after_s, response_predicted_s,
                                                workload_before, verdict, work, estimated_seconds,
                                                timed, held)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Rollout, id, policy, kind, phase, actor, reason,
                                                started_s, ended_s, alpha, automatic_alpha,
                                                may_lose_domains, total_moves, steps, origin,
                                                before_last_step, target, estimated_seconds,
                                                outline)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(PolicyState, builder, live_ring, live_ring_is_ours,
                                                settled_ring, past_digests, pinned, proposal,
                                                rollouts, paused, declined_targets, calibration,
                                                timings)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Order, disk, kind, actor, policy, weight, expires_s,
                                                fulfilled, obstacle)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(AuditEntry, id, time_s, actor, action, policy,
                                                ring_version, reason)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(AnsweredRequest, key, fingerprint, message,
                                                subject_id)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(State, sequence, fence, last_id, policies, orders,
                                                measurements, recent_audit, answered)

std::size_t Rollout::moves_made() const {
  std::size_t moves = 0;
  for (const StepRecord& step : steps) moves += step.moves;
  return moves;
}

StepRecord* PolicyState::latest_step() {
  for (auto rollout = rollouts.rbegin(); rollout != rollouts.rend(); ++rollout) {
    if (!rollout->steps.empty()) return &rollout->steps.back();
  }
  return nullptr;
}

Rollout* PolicyState::active_rollout() {
  return !rollouts.empty() && rollouts.back().active() ? &rollouts.back() : nullptr;
}

const Rollout* PolicyState::active_rollout() const {
  return !rollouts.empty() && rollouts.back().active() ? &rollouts.back() : nullptr;
}

const Order* State::find_order(const DiskKey& disk) const {
  const auto found = std::ranges::find(orders, disk, &Order::disk);
  return found == orders.end() ? nullptr : &*found;
}

bool State::is_dead(const DiskKey& disk) const {
  const Order* order = find_order(disk);
  return order != nullptr && order->kind == OrderKind::kEvacuate;
}

std::set<BlobId> State::blob_ids() const {
  std::set<BlobId> ids = {measurements};
  for (const auto& [index, policy] : policies) {
    ids.insert({policy.builder, policy.live_ring, policy.settled_ring});
    if (policy.proposal) ids.insert({policy.proposal->target, policy.proposal->plan});
    for (const Rollout& rollout : policy.rollouts) {
      ids.insert({rollout.origin, rollout.before_last_step, rollout.target});
    }
  }
  ids.erase(BlobId());
  return ids;
}

std::string serialize_state(const State& state) {
  Json document = state;
  document["format"] = kStateFormat;
  return dump_json(document);
}

State parse_state(std::string_view bytes, std::string_view source) {
  const Json document = parse_json(bytes, source);
  try {
    if (document.at("format").get<int>() > kStateFormat) {
      throw InputError(fmt::format("{}: written by a newer bacos; upgrade this one", source));
    }
    return document.get<State>();
  } catch (const Json::exception& error) {
    throw InputError(fmt::format("{}: the state is damaged: {}", source, error.what()));
  }
}

}  // namespace bacos::daemon
