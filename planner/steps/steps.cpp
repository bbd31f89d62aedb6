#include "planner/steps/steps.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>

#include "base/error.h"
#include "base/invariant.h"
#include "base/stop.h"
#include "planner/rules/safety.h"
#include "planner/rules/stoppable.h"
#include "planner/steps/step_chooser.h"
#include "ring/check.h"
#include "ring/edit.h"
#include "ring/naming.h"

namespace bacos::planner {
namespace {

void require_comparable(const ring::Builder& current, const ring::Builder& target) {
  if (const auto why = ring::why_frozen(current)) throw Refusal(*why);
  const auto row_size = [](const ring::Row& row) { return row.size(); };
  if (current.table.empty() ||
      !std::ranges::equal(current.table, target.table, {}, row_size, row_size)) {
    throw Refusal("the builder and its target differ in partitions or replicas");
  }
  for (const ring::Builder* builder : {&current, &target}) {
    const std::vector<std::string> faults = ring::faults(*builder);
    if (!faults.empty()) throw Refusal("cannot step on a faulty builder: " + faults.front());
  }
  const Counts wanted = counts_of(target);
  for (const auto& device : target.devices) {
    if (!device) continue;
    const ring::Device* now = current.find_device(device->id);
    const bool same = now != nullptr && std::tie(now->ip, now->port, now->device) ==
                                            std::tie(device->ip, device->port, device->device);
    if (!same && (now != nullptr || wanted[device->id] > 0)) {
      throw Refusal(
          fmt::format("the target's {} is not in the builder", ring::device_name(*device)));
    }
  }
}

// Returns whether any weight changed.
bool advance_weights(ring::Builder& builder, const ring::Builder& target, double share) {
  bool changed = false;
  for (auto& device : builder.devices) {
    if (!device || std::ranges::count(builder.removed_devices, device->id) > 0) continue;
    const ring::Device* goal = target.find_device(device->id);
    const double weight = std::lerp(device->weight, goal != nullptr ? goal->weight : 0.0, share);
    changed = changed || weight != device->weight;
    device->weight = weight;
  }
  return changed;
}

Step no_step(const ring::Builder& current, StepStatus status, std::string reason,
             std::size_t moves_left) {
  return {
      .status = status, .reason = std::move(reason), .builder = current, .moves_left = moves_left};
}

Step blocked(const ring::Builder& current, Obstacle obstacle, std::string reason,
             std::size_t moves_left) {
  Step step = no_step(current, StepStatus::kBlocked, std::move(reason), moves_left);
  step.obstacle = obstacle;
  return step;
}

}  // namespace

std::size_t count_moves(const ring::Table& from, const ring::Table& to, const Policy& policy) {
  std::size_t moves = 0;
  for (ring::Partition partition = 0; !from.empty() && partition < from[0].size(); ++partition) {
    moves += moves_of({from, partition}, {to, partition}, policy);
  }
  return moves;
}

std::size_t move_budget(std::size_t total_moves, double alpha) {
  if (!(alpha > 0 && alpha <= 1)) {
    throw InputError(fmt::format("alpha must be above 0 and at most 1, not {}", alpha));
  }
  const double moves = std::ceil(alpha * static_cast<double>(total_moves) - 1e-9);
  return std::max<std::size_t>(1, static_cast<std::size_t>(std::max(0.0, moves)));
}

Step next_step(const ring::Builder& current, const ring::Builder& target,
               const StepRequest& request) {
  throw_if_stopped(request.stop);
  require_comparable(current, target);
  StepChooser chooser(current, target, request);
  Step step{.status = StepStatus::kReady, .builder = current};
  ring::Builder& next = step.builder;
  ring::age_move_clock(next, request.now_s);

  const std::size_t budget = std::max<std::size_t>(1, request.max_moves);
  std::size_t live_moves = 0;
  std::size_t total = 0;
  std::optional<int> oldest_locked_hours;
  for (const PendingPartition& entry : chooser.pending()) {
    throw_if_stopped(request.stop);
    total += entry.moves;
    if (!entry.has_dead && (request.only_lost_copies || live_moves >= budget)) continue;
    const std::optional<ring::Move> move = chooser.best_move(entry.partition);
    if (!move) continue;
    if (!entry.has_dead && !ring::may_move(next, entry.partition)) {
      oldest_locked_hours =
          std::max<int>(oldest_locked_hours.value_or(0), next.hours_since_move[entry.partition]);
      continue;
    }
    invariant(next.table[move->row][move->partition] == move->from,
              "a move starts where its replica is");
    chooser.reserve(*move);
    next.table[move->row][move->partition] = move->to;
    ring::record_move(next, move->partition);
    step.moves.push_back(*move);
    if (!entry.has_dead) ++live_moves;
  }

  if (total > 0 && step.moves.empty()) {
    if (!oldest_locked_hours) {
      Step none = blocked(current, chooser.obstacle(), chooser.why_blocked(total), total);
      if (const auto& wait = chooser.first_wait()) {
        none.held_partition = wait->partition;
        none.down_device = wait->down_device;
      }
      return none;
    }
    if (next.min_part_hours > ring::kOldestAgeHours) {
      return blocked(current, Obstacle::kEndlessLock, "a min_part_hours above 255 never passes",
                     total);
    }
    Step waiting = no_step(current, StepStatus::kWaiting, "min_part_hours has not passed", total);
    waiting.wait_seconds = next.move_epoch_s - request.now_s +
                           (next.min_part_hours - *oldest_locked_hours) * ring::kSecondsPerHour;
    return waiting;
  }
  const double share =
      total == 0 ? 1 : static_cast<double>(step.moves.size()) / static_cast<double>(total);
  if (!advance_weights(next, target, share) && total == 0) {
    return no_step(current, StepStatus::kDone, "the target is reached", 0);
  }
  ++next.version;
  // Swift counts whole hours from the epoch, so an earlier one would free these partitions too
  // soon.
  if (!step.moves.empty()) next.move_epoch_s = std::max(next.move_epoch_s, request.now_s);
  next.devices_changed = !next.removed_devices.empty();
  std::ranges::sort(step.moves, stoppable(std::less<>(), request.stop), &ring::Move::partition);
  step.moves_left = total - step.moves.size();
  step.reason = fmt::format("moves {} of the {} replicas left", step.moves.size(), total);
  return step;
}

}  // namespace bacos::planner
