#include "daemon/decide/commands.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/digest.h"
#include "base/text.h"
#include "daemon/decide/conditions.h"
#include "daemon/decide/orders.h"
#include "daemon/decide/proposer.h"
#include "daemon/decide/rollouts.h"

namespace bacos::daemon {
namespace {

constexpr std::size_t kAnsweredRequests = 100;

PolicyContext chosen_policy(const Context& context, const Command& command) {
  const Config& config = context.config;
  const int index = command.policy.value_or(config.policies.size() == 1
                                                ? config.policies.front().storage.index
                                                : config.swift_conf.default_policy().index);
  for (const PolicyContext& policy : known_policies(context)) {
    if (policy.index() == index) return policy;
  }
  throw NotFound(fmt::format("bacos does not balance a policy {}", index));
}

PolicyContext policy_of_proposal(const Context& context, std::int64_t id) {
  for (const PolicyContext& policy : known_policies(context)) {
    const std::optional<Proposal>& proposal = policy.state().proposal;
    if (proposal && proposal->id == id && proposal->base == policy.state().builder) return policy;
  }
  if (id < 1 || id > context.ledger.state().last_id)
    throw NotFound(fmt::format("there is no proposal {}", id));
  throw Refusal(fmt::format(
      "proposal {} is stale: it was started, withdrawn or overtaken by a change of the ring", id));
}

PolicyContext policy_of_rollout(const Context& context, std::int64_t id) {
  for (const PolicyContext& policy : known_policies(context)) {
    const std::vector<Rollout>& rollouts = policy.state().rollouts;
    if (std::ranges::count(rollouts, id, &Rollout::id) == 0) continue;
    if (rollouts.back().id == id) return policy;
    throw Refusal(
        fmt::format("rollout {} has ended, and rollout {} came after it", id, rollouts.back().id));
  }
  throw NotFound(fmt::format("there is no rollout {}", id));
}

Rollout& rollout_under_way(const PolicyContext& context) {
  Rollout& rollout = context.state().rollouts.back();
  if (!rollout.active()) throw Refusal(fmt::format("rollout {} has ended", rollout.id));
  return rollout;
}

CommandResult start_as_asked(const PolicyContext& context, const Command& command, RolloutKind kind,
                             const BlobId& target, const std::string& what) {
  if (!context.memory().files.problem.empty()) throw Refusal(context.memory().files.problem);
  const Rollout& rollout = start_rollout(context, {.kind = kind,
                                                   .target = target,
                                                   .actor = command.actor,
                                                   .reason = with_operators_reason(what, command),
                                                   .alpha = command.alpha,
                                                   .automatic_alpha = command.automatic_alpha});
  return {
      fmt::format("rollout {} will move {}", rollout.id, counted(rollout.total_moves, "replica")),
      rollout.id};
}

CommandResult approve(const PolicyContext& context, const Command& command) {
  const Proposal proposal = *context.state().proposal;
  context.record(command.actor, "approve",
                 with_operators_reason(fmt::format("proposal {}", proposal.id), command));
  return start_as_asked(context, command, RolloutKind::kBalance, proposal.target, proposal.reason);
}

CommandResult plan_now(const PolicyContext& context, const Command& command) {
  plan_on_request(context, command.actor);
  const std::optional<Proposal>& proposal = context.state().proposal;
  if (proposal && command.verb == Verb::kRebalance) return approve(context, command);
  return {context.memory().report.reason, proposal ? proposal->id : 0};
}

CommandResult reject(const PolicyContext& context, const Command& command) {
  decline_target(context, context.state().proposal->target);
  context.state().proposal.reset();
  context.memory().plan_again_s = 0;
  context.record(command.actor, "reject",
                 with_operators_reason(fmt::format("proposal {}", command.id), command));
  return {fmt::format("proposal {} is rejected, and will not be made again", command.id)};
}

CommandResult set_paused(const PolicyContext& context, const Command& command) {
  const bool pause = command.verb == Verb::kPause;
  rollout_under_way(context).phase = pause ? RolloutPhase::kPaused : RolloutPhase::kRunning;
  context.state().paused = pause;
  context.memory().report.gate =
      pause ? std::optional(Gate{"paused", "paused by an operator"}) : std::nullopt;
  context.record(command.actor, pause ? "pause" : "resume",
                 with_operators_reason(fmt::format("rollout {}", command.id), command));
  return {
      fmt::format("rollout {} {}", command.id,
                  pause ? "is paused; data already on its way will still arrive" : "runs again"),
      command.id};
}

// The disks for whose orders the rollout was started.
std::set<DiskKey> ordered_disks(const PolicyContext& context, const Rollout& rollout) {
  const StoredBuilder& origin = context.ledger.builder(rollout.origin);
  const ring::Builder& target = context.ledger.builder(rollout.target).builder;
  std::set<DiskKey> disks;
  for (const std::optional<ring::Device>& device : origin.builder.devices) {
    const Order* order = device ? context.ledger.state().find_order(key_of(*device)) : nullptr;
    if (order == nullptr) continue;
    const bool has_weight_in_target = target.devices[device->id]->weight > 0;
    const bool served =
        order->kind == OrderKind::kJoin
            ? has_weight_in_target && (device->weight == 0 || !order->fulfilled)
            : !has_weight_in_target && (device->weight > 0 || origin.replicas[device->id] > 0);
    if (!served) continue;
    if (order->kind == OrderKind::kEvacuate || order->expires_s) {
      throw Refusal(fmt::format("{} is dead or leased; release it first", order->disk.text()));
    }
    disks.insert(order->disk);
  }
  return disks;
}

// Otherwise the daemon would start the same rollout again by itself.
void withdraw_aim(const PolicyContext& context, const Rollout& rollout, const std::string& actor) {
  if (rollout.kind == RolloutKind::kBalance) decline_target(context, rollout.target);
  if (rollout.kind == RolloutKind::kBalance || rollout.kind == RolloutKind::kRollback) return;
  for (const DiskKey& disk : ordered_disks(context, rollout)) withdraw_order(context, disk, actor);
}

CommandResult cancel(const PolicyContext& context, const Command& command) {
  const Rollout rollout = rollout_under_way(context);
  end_rollout(context, RolloutPhase::kCancelled, command.actor,
              with_operators_reason("cancelled", command));
  withdraw_aim(context, rollout, command.actor);
  context.state().paused = false;
  return {
      fmt::format("rollout {} is cancelled; data already on its way will still arrive", command.id),
      command.id};
}

CommandResult roll_back(const PolicyContext& context, const Command& command) {
  const Rollout rollout = context.state().rollouts.back();
  if (rollout.origin.empty()) {
    throw Refusal(fmt::format("the builder has been edited since rollout {} began", rollout.id));
  }
  for (const ring::DeviceId id : dead_devices(context)) {
    if (context.ledger.builder(rollout.origin).replicas.at(id) > 0) {
      throw Refusal("that would put replicas on a disk that is dead");
    }
  }
  withdraw_aim(context, rollout, command.actor);
  return start_as_asked(context, command, RolloutKind::kRollback, rollout.origin,
                        fmt::format("roll back rollout {}", rollout.id));
}

CommandResult dispatch(const Context& context, const Command& command) {
  switch (command.verb) {
    case Verb::kPlan:
    case Verb::kRebalance:
      return plan_now(chosen_policy(context, command), command);
    case Verb::kApprove:
      return approve(policy_of_proposal(context, command.id), command);
    case Verb::kReject:
      return reject(policy_of_proposal(context, command.id), command);
    case Verb::kPause:
    case Verb::kResume:
      return set_paused(policy_of_rollout(context, command.id), command);
    case Verb::kCancel:
      return cancel(policy_of_rollout(context, command.id), command);
    case Verb::kRollback:
      return roll_back(policy_of_rollout(context, command.id), command);
    case Verb::kJoin:
      return join_disks(chosen_policy(context, command), command);
    default:
      return order_disks(context, command);
  }
}

std::string fingerprint_of(const Command& command) {
  return md5_hex(fmt::format(
      "{} {} {} {} {} {} {} {}", static_cast<int>(command.verb), command.policy.value_or(-1),
      command.id, command.alpha.value_or(0), command.automatic_alpha, command.weight,
      command.lease_expires_s.has_value(), fmt::join(command.devices, "\n")));
}

}  // namespace

CommandResult carry_out(const Context& context, const Command& command) {
  if (command.alpha && !(*command.alpha > 0 && *command.alpha <= 1)) {
    throw InputError("alpha must be above 0 and at most 1");
  }
  std::vector<AnsweredRequest>& answered = context.ledger.state().answered;
  const std::string key = md5_hex(command.actor + "\n" + command.idempotency_key);
  if (const auto earlier = std::ranges::find(answered, key, &AnsweredRequest::key);
      earlier != answered.end()) {
    if (earlier->fingerprint != fingerprint_of(command)) {
      throw InputError("this idempotency key was used for another request");
    }
    return {earlier->message, earlier->subject_id};
  }
  CommandResult result = dispatch(context, command);
  if (!command.idempotency_key.empty()) {
    answered.push_back({key, fingerprint_of(command), result.message, result.subject_id});
    if (answered.size() > kAnsweredRequests) answered.erase(answered.begin());
  }
  context.ledger.commit();
  return result;
}

std::string with_operators_reason(const std::string& what, const Command& command) {
  return command.reason.empty() ? what : fmt::format("{} ({})", what, command.reason);
}

}  // namespace bacos::daemon
