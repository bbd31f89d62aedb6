#include "daemon/decide/commands.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/digest.h"
#include "base/text.h"
#include "daemon/decide/disk_commands.h"
#include "daemon/decide/draft/rollouts.h"
#include "daemon/decide/file_commands.h"
#include "daemon/decide/moves/proposer.h"
#include "daemon/decide/moves/rollback.h"
#include "daemon/decide/replacement.h"
#include "daemon/situation/conformance.h"

namespace bacos::daemon {
namespace {

constexpr std::size_t kAnsweredRequests = 100;

RingDraft chosen_ring(Draft& draft, const Command& command) {
  const Config& config = draft.all.config();
  const RingId id = command.ring.value_or(config.policies.size() == 1
                                              ? config.policies.front().ring()
                                              : config.swift_conf.default_policy().ring());
  for (RingDraft& ring : known_rings(draft)) {
    if (ring.id() == id) return ring;
  }
  throw NotFound((id.holds_databases() ? "bacos does not hold " : "bacos does not balance ") +
                 id.text());
}

RingDraft ring_of_proposal(Draft& draft, std::int64_t id) {
  for (RingDraft& ring : known_rings(draft)) {
    const std::optional<Proposal>& proposal = ring.state().proposal;
    if (proposal && proposal->id == id && proposal->base == ring.state().builder.id()) return ring;
  }
  if (id < 1 || id > draft.all.state.last_id)
    throw NotFound(fmt::format("there is no proposal {}", id));
  throw Refusal(fmt::format(
      "proposal {} is stale: it was started, withdrawn or overtaken by a change of the ring", id));
}

RingDraft ring_of_rollout(Draft& draft, std::int64_t id) {
  for (RingDraft& ring : known_rings(draft)) {
    const std::vector<Rollout>& rollouts = ring.state().rollouts;
    if (std::ranges::count(rollouts, id, &Rollout::id) == 0) continue;
    if (rollouts.back().id == id) return ring;
    throw Refusal(
        fmt::format("rollout {} has ended, and rollout {} came after it", id, rollouts.back().id));
  }
  throw NotFound(fmt::format("there is no rollout {}", id));
}

Rollout& rollout_under_way(RingDraft& ring) {
  Rollout& rollout = ring.state().rollouts.back();
  if (!rollout.active()) throw Refusal(fmt::format("rollout {} has ended", rollout.id));
  return rollout;
}

CommandResult start_as_asked(RingDraft& ring, const Command& command, RolloutKind kind,
                             const BuilderBlob& target, const std::string& what) {
  if (!ring.memory().files.problem.empty()) throw Refusal(ring.memory().files.problem);
  const RolloutRequest request{.kind = kind,
                               .target = target,
                               .actor = command.actor,
                               .reason = with_operators_reason(what, command),
                               .alpha = command.alpha,
                               .automatic_alpha = command.automatic_alpha,
                               .may_lose_domains = kind == RolloutKind::kRollback && command.force};
  const Rollout& rollout = start_rollout(ring, request);
  return {
      fmt::format("rollout {} will move {}", rollout.id, counted(rollout.total_moves, "replica")),
      rollout.id};
}

CommandResult approve(RingDraft ring, const Command& command) {
  const Proposal proposal = *ring.state().proposal;
  ring.record(command.actor, "approve",
              with_operators_reason(
                  fmt::format("proposal {} as rollout {}", proposal.id, ring.all.state.last_id + 1),
                  command));
  return start_as_asked(ring, command, RolloutKind::kBalance, proposal.target, proposal.reason);
}

CommandResult reject(RingDraft ring, const Command& command) {
  decline_target(ring, ring.state().proposal->target);
  ring.state().proposal.reset();
  ring.overturn_plans();
  ring.record(command.actor, "reject",
              with_operators_reason(fmt::format("proposal {}", command.id), command));
  return {fmt::format("proposal {} is rejected, and will not be made again", command.id)};
}

// Of the other rings.
std::set<std::int64_t> other_rollouts(const RingDraft& ring, bool with_paused) {
  std::set<std::int64_t> ids;
  for (const auto& [id, state] : ring.all.state.rings) {
    const Rollout* rollout = state.active_rollout();
    if (id != ring.id() && rollout != nullptr &&
        (with_paused || rollout->phase == RolloutPhase::kRunning))
      ids.insert(rollout->id);
  }
  return ids;
}

std::string naming_others(std::string_view fate, const std::set<std::int64_t>& ids) {
  return ids.empty()
             ? ""
             : fmt::format(". In other rings, these rollouts {}: {}", fate, fmt::join(ids, ", "));
}

CommandResult set_paused(RingDraft ring, const Command& command) {
  const bool pause = command.verb == Verb::kPause;
  const RolloutPhase phase = pause ? RolloutPhase::kPaused : RolloutPhase::kRunning;
  ring.state().paused = pause;
  if (std::exchange(rollout_under_way(ring).phase, phase) != phase) {
    ring.record(command.actor, pause ? "pause" : "resume",
                with_operators_reason(fmt::format("rollout {}", command.id), command));
  }
  return {fmt::format("rollout {} {}{}", command.id,
                      pause ? "is paused; data already on its way will still arrive" : "runs again",
                      pause ? naming_others("go on", other_rollouts(ring, false)) : ""),
          command.id};
}

// The disks for whose orders the rollout was started.
std::set<DiskKey> ordered_disks(const RingSituation& ring, const Rollout& rollout) {
  const StoredBuilder& origin = *rollout.origin;
  const ring::Builder& target = rollout.target->builder;
  std::set<DiskKey> disks;
  for (const std::optional<ring::Device>& device : origin.builder.devices) {
    const Order* order = device ? ring.all.state.find_order(key_of(*device)) : nullptr;
    if (order == nullptr) continue;
    const ring::Device* goal = target.find_device(device->id);
    const bool has_weight_in_target = goal != nullptr && goal->weight > 0;
    const bool served =
        order->kind == OrderKind::kJoin
            ? has_weight_in_target && (device->weight == 0 || !order->fulfilled)
            : !has_weight_in_target && (device->weight > 0 || origin.replicas[device->id] > 0);
    if (!served || (order->kind == OrderKind::kEvacuate && rollout.kind != RolloutKind::kEvacuate))
      continue;
    if (order->kind == OrderKind::kEvacuate || order->expires_s) {
      throw Refusal(fmt::format("{} is dead or leased; release it first", order->disk.text()));
    }
    disks.insert(order->disk);
  }
  return disks;
}

// Otherwise the daemon would start the same rollout again by itself.
void withdraw_aim(RingDraft& ring, const Rollout& rollout, const std::string& actor) {
  if (rollout.kind == RolloutKind::kBalance) decline_target(ring, rollout.target);
  if (rollout.kind == RolloutKind::kBalance || rollout.kind == RolloutKind::kRollback) return;
  const std::set<DiskKey> disks = ordered_disks(ring, rollout);
  if (ring.described() != nullptr) {
    ring.state().conformance.set_aside = fmt::format("{} stopped rollout {}", actor, rollout.id);
    return;
  }
  for (const DiskKey& disk : disks) withdraw_order(ring.draft, disk, actor);
  std::erase_if(ring.state().wishes, [&](const auto& wish) {
    return !wish.second.removes || rollout.target->devices_on(wish.first).empty();
  });
}

// An order holds in every ring. Returns the other rings' rollouts that end with it.
std::set<std::int64_t> withdraw_aim_everywhere(RingDraft& ring, const Rollout& rollout,
                                               const std::string& actor) {
  std::set<std::int64_t> ended = other_rollouts(ring, true);
  withdraw_aim(ring, rollout, actor);
  for (const std::int64_t id : other_rollouts(ring, true)) ended.erase(id);
  return ended;
}

CommandResult cancel(RingDraft ring, const Command& command) {
  const Rollout rollout = rollout_under_way(ring);
  end_rollout(ring, RolloutPhase::kCancelled, command.actor,
              with_operators_reason("cancelled", command));
  const std::set<std::int64_t> ended = withdraw_aim_everywhere(ring, rollout, command.actor);
  ring.state().paused = false;
  return {fmt::format("rollout {} is cancelled; data already on its way will still arrive{}",
                      command.id, naming_others("are cancelled too", ended)),
          command.id};
}

CommandResult roll_back(RingDraft ring, const Command& command) {
  const Rollout rollout = ring.state().rollouts.back();
  if (rollout.origin.empty()) {
    throw Refusal(fmt::format("the builder has been edited since rollout {} began", rollout.id));
  }
  for (const std::optional<ring::Device>& device : rollout.origin->builder.devices) {
    if (device && ring.current().builder.find_device(device->id) == nullptr)
      throw Refusal(key_of(*device).text() + " has been removed; it can only join again");
  }
  for (const ring::DeviceId id : ring.dead_devices()) {
    if (rollout.origin->replicas.at(id) > 0) {
      throw Refusal("that would put replicas on a disk that is dead");
    }
  }
  const std::string price = join(price_of_going_back(ring, rollout.origin), "; ");
  if (!price.empty() && !command.force)
    throw Refusal(fmt::format("{}. To roll back all the same, repeat this with --force", price));
  const std::set<std::int64_t> ended = withdraw_aim_everywhere(ring, rollout, command.actor);
  CommandResult result = start_as_asked(ring, command, RolloutKind::kRollback, rollout.origin,
                                        fmt::format("roll back rollout {}{}{}", rollout.id,
                                                    price.empty() ? "" : ", although ", price));
  result.message +=
      naming_others("are cancelled, and each needs its own `bacos rollback ID`", ended);
  return result;
}

CommandResult accept_partitions(RingDraft ring, const Command& command) {
  if (command.partitions.empty()) throw InputError("name at least one partition");
  std::vector<std::string> findings;
  for (const ring::Partition partition : command.partitions) {
    const WatchedPartition* entry = ring.memory().transit.probing.awaited->find(partition);
    if (entry == nullptr) entry = ring.memory().stepping.departure.awaited->find(partition);
    if (entry == nullptr || entry->hold != Hold::kDisputed) {
      throw Refusal(
          fmt::format("partition {} of {} is not disputed; `bacos partitions` lists those that are",
                      partition, ring.id().text()));
    }
    ring.state().accepted.insert(partition);
    findings.push_back(fmt::format("partition {}, although {}", partition, entry->finding));
  }
  ring.record(command.actor, "accept", with_operators_reason(join(findings, "; "), command));
  return {fmt::format("the rollout no longer waits for {}", counted(findings.size(), "partition"))};
}

std::optional<CommandResult> plan_now(RingDraft ring, const WaitingCommand& waiting) {
  if (const auto reason = why_not_balanced(ring)) throw Refusal(*reason);
  if (!plan_on_request(ring, waiting)) return std::nullopt;
  const std::optional<Proposal>& proposal = ring.state().proposal;
  if (proposal && waiting.command.verb == Verb::kRebalance) return approve(ring, waiting.command);
  return CommandResult{ring.memory().proposing.reason, proposal ? proposal->id : 0};
}

std::optional<CommandResult> dispatch(Draft& draft, const WaitingCommand& waiting) {
  const Command& command = waiting.command;
  switch (command.verb) {
    case Verb::kPlan:
    case Verb::kRebalance:
      return plan_now(chosen_ring(draft, command), waiting);
    case Verb::kApprove:
      return approve(ring_of_proposal(draft, command.id), command);
    case Verb::kReject:
      return reject(ring_of_proposal(draft, command.id), command);
    case Verb::kPause:
    case Verb::kResume:
      return set_paused(ring_of_rollout(draft, command.id), command);
    case Verb::kCancel:
      return cancel(ring_of_rollout(draft, command.id), command);
    case Verb::kRollback:
      return roll_back(ring_of_rollout(draft, command.id), command);
    case Verb::kJoin:
      return join_disks(chosen_ring(draft, command), waiting);
    case Verb::kReplace:
      return replace_disks(draft, waiting);
    case Verb::kReviewFile:
    case Verb::kApplyFile:
      return take_cluster_file(draft, waiting);
    case Verb::kForgetFile:
      return forget_cluster_file(draft, command);
    case Verb::kAccept:
      return accept_partitions(chosen_ring(draft, command), command);
    default:
      return order_disks(draft, command);
  }
}

// It is stored, so an object ring stands here as its policy's index, as it always has.
std::string fingerprint_of(const Command& command) {
  const std::string ring = !command.ring                  ? "-1"
                           : command.ring->policy_index() ? std::to_string(command.ring->policy)
                                                          : command.ring->name();
  return md5_hex(fmt::format("{} {} {} {} {} {} {} {}{}{}{}{}{}", static_cast<int>(command.verb),
                             ring, command.id, command.alpha.value_or(0), command.automatic_alpha,
                             command.weight, command.lease_expires_s.has_value(),
                             fmt::join(command.devices, "\n"), fmt::join(command.partitions, ","),
                             command.force ? "force" : "", command.removes ? "remove" : "",
                             command.reverts_drift ? "revert" : "", command.file.id()));
}

void require_leadership(const Leadership& leadership) {
  if (leadership.leads()) return;
  throw Refusal(
      leadership.leader_name.empty()
          ? "no daemon leads, so nothing can change. " + leadership.problem
          : fmt::format("this daemon only answers reads; {} leads", leadership.leader_name));
}

void refuse_changes_while_observing(const Config& config, Verb verb) {
  const bool only_advises =
      verb == Verb::kPlan || verb == Verb::kReject || verb == Verb::kReviewFile;
  if (only_advises || !config.only_observes()) return;
  throw Refusal(
      R"(this daemon only observes; to let it make changes, set cluster.mode to "git" or )"
      R"("managed" and restart it)");
}

std::optional<CommandResult> answer_once(Draft& draft, const WaitingCommand& waiting) {
  const Command& command = waiting.command;
  require_leadership(draft.all.facts.leadership);
  refuse_changes_while_observing(draft.all.config(), command.verb);
  if (command.alpha && !(*command.alpha > 0 && *command.alpha <= 1)) {
    throw InputError("alpha must be above 0 and at most 1");
  }
  std::vector<AnsweredRequest>& answered = draft.all.state.answered;
  const std::string key = md5_hex(command.actor + "\n" + command.idempotency_key);
  if (const auto earlier = std::ranges::find(answered, key, &AnsweredRequest::key);
      earlier != answered.end()) {
    if (earlier->fingerprint != fingerprint_of(command)) {
      throw InputError("this idempotency key was used for another request");
    }
    return CommandResult{earlier->message, earlier->subject_id, earlier->disks};
  }
  std::optional<CommandResult> result = dispatch(draft, waiting);
  if (result && !command.idempotency_key.empty()) {
    answered.push_back(
        {key, fingerprint_of(command), result->message, result->subject_id, result->disks});
    if (answered.size() > kAnsweredRequests) answered.erase(answered.begin());
  }

  return result;
}

}  // namespace

void carry_out(Draft& draft, const WaitingCommand& waiting) {
  try {
    draft.all_or_nothing([&](Draft& trial) {
      if (auto result = answer_once(trial, waiting))
        trial.reply({waiting.ticket, std::move(*result)});
    });
  } catch (const Error&) {
    draft.reply({.ticket = waiting.ticket, .failure = std::current_exception()});
  }
}

}  // namespace bacos::daemon
