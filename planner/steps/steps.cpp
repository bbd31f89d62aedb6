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
#include "ring/asked_weight.h"
#include "ring/check.h"
#include "ring/edit.h"
#include "ring/naming.h"
#include "ring/rebalance/weights.h"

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

// Between two weights, in no more digits than the way needs.
double weight_between(double from, double to, double share) {
  if (share <= 0 || share >= 1 || from == to) return share >= 1 ? to : from;
  const double exponent = std::floor(std::log10(std::abs(to - from))) - 2;
  const double power = std::pow(10, std::abs(exponent));
  const double weight = std::lerp(from, to, share);
  return exponent < 0 ? std::max(1.0, std::round(weight * power)) / power
                      : std::max(1.0, std::round(weight / power)) * power;
}

// Each device's weight goes as far as its replicas have. Returns whether any weight changed.
bool advance_weights(ring::Builder& next, const ring::Builder& current, const ring::Builder& target,
                     bool arrived) {
  const Counts had = counts_of(current);
  const Counts has = counts_of(next);
  Counts wanted = counts_of(target);
  wanted.resize(has.size());
  for (auto& device : next.devices) {
    if (!device || std::ranges::count(next.removed_devices, device->id) > 0) continue;
    const DeviceId id = device->id;
    const ring::Device* goal = target.find_device(id);
    const double weight = goal != nullptr ? goal->weight : 0.0;
    double share = arrived || (weight == 0 && has[id] == 0) ? 1 : 0;
    if (!arrived && wanted[id] != had[id])
      share = static_cast<double>(has[id] - had[id]) / static_cast<double>(wanted[id] - had[id]);
    device->weight = weight_between(device->weight, weight, share);
  }
  if (!arrived) {
    ring::weigh_to_table(
        next, current,
        std::max(ring::surplus_replicas(current),
                 ring::surplus_replicas(target) + ring::negligible_surplus(target)));
  }
  for (auto& device : next.devices) {
    if (!device) continue;
    const ring::Device* goal = arrived ? target.find_device(device->id) : nullptr;
    const bool is_goal = goal != nullptr && goal->weight == device->weight;
    ring::stand_for_weight(*device, ring::asked_weight(is_goal ? *goal : *device));
  }
  return next.devices != current.devices;
}

// Makes one step's moves in its builder. Holds references to its arguments.
class StepFiller {
 public:
  StepFiller(StepChooser& chooser, const StepRequest& request, Step& step)
      : chooser_(chooser),
        request_(request),
        step_(step),
        budget_(std::max<std::size_t>(1, request.max_moves)) {}

  // A move that would leave the table uneven waits for those that come before it. It is made all
  // the same if there are hardly any, as on the way back to a ring that was uneven itself.
  void fill(std::vector<PendingPartition> pending) {
    for (int pass = 0; pass < kMostEvenPasses && !pending.empty(); ++pass) {
      const std::size_t made = step_.moves.size();
      std::erase_if(pending, [&](const PendingPartition& entry) { return settle(entry, true); });
      if (step_.moves.size() == made) break;
    }
    if (live_moves_ * kMostEvenPasses >= std::min(budget_, pending.size())) return;
    for (const PendingPartition& entry : pending) settle(entry, false);
  }

  // Of the partitions that only min_part_hours holds back.
  std::optional<int> oldest_locked_hours() const { return oldest_locked_hours_; }

 private:
  static constexpr int kMostEvenPasses = 16;

  // False if the partition's move is put off to keep the table even.
  bool settle(const PendingPartition& entry, bool only_even) {
    throw_if_stopped(request_.stop);
    if (!entry.has_dead && (request_.only_lost_copies || live_moves_ >= budget_)) return true;
    const std::optional<ring::Move> move = chooser_.best_move(entry.partition);
    if (!move) return true;
    ring::Builder& next = step_.builder;
    if (!entry.has_dead && !ring::may_move(next, entry.partition)) {
      oldest_locked_hours_ =
          std::max<int>(oldest_locked_hours_.value_or(0), next.hours_since_move[entry.partition]);
      return true;
    }
    if (only_even && !entry.has_dead && !chooser_.keeps_even(*move)) return false;
    invariant(next.table[move->row][move->partition] == move->from,
              "a move starts where its replica is");
    chooser_.reserve(*move);
    next.table[move->row][move->partition] = move->to;
    ring::record_move(next, move->partition);
    step_.moves.push_back(*move);
    if (!entry.has_dead) ++live_moves_;
    return true;
  }

  StepChooser& chooser_;
  const StepRequest& request_;
  Step& step_;
  std::size_t budget_;
  std::size_t live_moves_ = 0;
  std::optional<int> oldest_locked_hours_;
};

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

  std::vector<PendingPartition> pending = chooser.pending();
  std::size_t total = 0;
  for (const PendingPartition& entry : pending) total += entry.moves;
  StepFiller filler(chooser, request, step);
  filler.fill(std::move(pending));
  const std::optional<int> oldest_locked_hours = filler.oldest_locked_hours();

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
  if (!advance_weights(next, current, target, step.moves.size() == total) && total == 0) {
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
