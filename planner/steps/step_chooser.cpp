#include "planner/steps/step_chooser.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <tuple>

#include "base/invariant.h"
#include "base/stop.h"
#include "base/text.h"
#include "ring/naming.h"

namespace bacos::planner {
namespace {

constexpr std::uint32_t kGoldenRatio = 2654435769U;

bool must_leave(const Replicas& now, const Replicas& goal, std::size_t row, const Policy& policy) {
  if (now[row] == goal[row]) return false;
  return policy.erasure_coded() || !goal.contains(now[row]);
}

}  // namespace

std::size_t moves_of(const Replicas& now, const Replicas& goal, const Policy& policy) {
  std::size_t moves = 0;
  for (std::size_t row = 0; row < std::min(now.size(), goal.size()); ++row) {
    if (must_leave(now, goal, row, policy)) ++moves;
  }
  return moves;
}

std::set<DeviceId> lost_devices(const ring::Builder& builder, const StepRequest& request) {
  std::set<DeviceId> lost = request.dead;
  lost.insert(builder.removed_devices.begin(), builder.removed_devices.end());
  return lost;
}

StepChooser::StepChooser(const ring::Builder& current, const ring::Builder& target,
                         const StepRequest& request)
    : current_(current),
      target_(target),
      request_(request),
      rules_(current.devices, current.replicas, lost_devices(current, request)),
      evenness_(rules_, counts_of(current), current.partition_count()),
      room_(current.devices.size()) {
  const Space space(current, request.disks, request.dead);
  for (const auto& device : current.devices) {
    if (!device || rules_.is_dead(device->id)) continue;
    room_[device->id] = space.room(device->id, request.limits.max_fill);
  }
}

std::vector<PendingPartition> StepChooser::pending() const {
  constexpr unsigned kDeadBit = 1U << 8U;  // above any count of moves
  const std::size_t partitions = current_.partition_count();
  std::vector<std::uint16_t> ranks(partitions);
  for (ring::Partition partition = 0; partition < partitions; ++partition) {
    throw_if_stopped(request_.stop);
    const Replicas now(current_.table, partition);
    const std::size_t moves = moves_of(now, {target_.table, partition}, request_.policy);
    if (moves > 0) ranks[partition] = moves | (has_dead(now) ? kDeadBit : 0);
  }
  std::map<unsigned, std::vector<PendingPartition>, std::greater<>> by_rank;
  // An odd stride visits every run of neighbours once, and this one spreads them most evenly. Only
  // a large ring has runs of more than one: memory is slow to jump about in.
  const int scattered_bits = std::clamp(current_.part_power, 1, 16);
  const std::size_t run = std::max<std::size_t>(1, partitions >> scattered_bits);
  const std::size_t stride = (kGoldenRatio >> (32 - scattered_bits)) | 1U;
  for (std::size_t turn = 0; turn < partitions; ++turn) {
    const auto partition =
        static_cast<ring::Partition>((turn / run * stride * run + turn % run) & (partitions - 1));
    if (const unsigned rank = ranks[partition]; rank > 0)
      by_rank[rank].push_back(
          {partition, static_cast<std::uint16_t>(rank % kDeadBit), rank > kDeadBit});
  }
  std::vector<PendingPartition> pending;
  for (const auto& [rank, entries] : by_rank)
    pending.insert(pending.end(), entries.begin(), entries.end());
  return pending;
}

std::optional<ring::Move> StepChooser::best_move(ring::Partition partition) {
  const Replicas now(current_.table, partition);
  const Replicas goal(target_.table, partition);
  const bool degraded = has_dead(now);
  std::optional<ring::Move> best;
  using Rank = std::tuple<int, bool, bool, bool, int>;  // the least is best
  Rank best_rank;
  for (std::size_t turn = 0; turn < now.size(); ++turn) {
    // Or the disks of the first row would do all the work of the first steps.
    const std::size_t row = (turn + (partition * kGoldenRatio >> 8)) % now.size();
    // With a copy already lost, moving a live one would leave two missing.
    if (!must_leave(now, goal, row, request_.policy) || degraded != rules_.is_dead(now[row])) {
      continue;
    }
    for (std::size_t source = 0; source < goal.size(); ++source) {
      if (now.contains(goal[source]) || (request_.policy.erasure_coded() && source != row)) {
        continue;
      }
      const MoveEffect effect = rules_.effect(now, row, goal[source]);
      const bool harms =
          effect.lost > 0 || (effect.crowded > 0 && overshoots(now, goal, row, goal[source]));
      if (harms && !degraded && !request_.limits.allow_dispersion_loss) continue;
      const Rank rank(effect.lost, source != row, room_[goal[source]] == 0,
                      !evenness_.kept(now, row, goal[source]), effect.crowded);
      if (best && rank >= best_rank) continue;
      best = {partition, static_cast<std::uint16_t>(row), now[row], goal[source]};
      best_rank = rank;
    }
  }
  if (best && is_held(*best, now)) return std::nullopt;
  if (best && room_[best->to] == 0) {
    full_device_ = best->to;
    return std::nullopt;
  }
  return best;
}

bool StepChooser::is_held(const ring::Move& move, const Replicas& now) {
  std::optional<DeviceId> down;
  for (const DeviceId id : now) {
    if (request_.down.contains(id) && !rules_.is_dead(move.from)) down = id;
  }
  if (request_.down.contains(move.to)) down = move.to;
  if (!down && !std::ranges::binary_search(request_.held, move.partition)) return false;
  if (!first_wait_) first_wait_ = {move.partition, down};
  return true;
}

bool StepChooser::keeps_even(const ring::Move& move) const {
  return evenness_.kept({current_.table, move.partition}, move.row, move.to);
}

void StepChooser::reserve(const ring::Move& move) {
  invariant(!rules_.is_dead(move.to), "no replica moves to a dead disk");
  invariant(room_[move.to] > 0, "no move takes a disk past the fill limit");
  invariant(!Replicas(current_.table, move.partition).contains(move.to),
            "no disk gets two replicas of a partition");
  --room_[move.to];
  evenness_.record(move.from, move.to);
}

Obstacle StepChooser::obstacle() const {
  if (first_wait_) return Obstacle::kHeld;
  if (!full_device_) return Obstacle::kFailureDomain;
  return rules_.is_dead(*full_device_) ? Obstacle::kDeadDisk : Obstacle::kFillLimit;
}

std::string StepChooser::why_blocked(std::size_t moves) const {
  if (first_wait_) return fmt::format("partition {} is held", first_wait_->partition);
  if (!full_device_) {
    return fmt::format("{} left, and each would cost a partition a failure domain or a second copy",
                       counted(moves, "move"));
  }
  const std::string name = ring::device_name(*current_.find_device(*full_device_));
  if (rules_.is_dead(*full_device_)) return fmt::format("the target needs {}, which is dead", name);
  return fmt::format("{} left, but {} has no room under the fill limit of {:g}%",
                     counted(moves, "move"), name, 100 * request_.limits.max_fill);
}

// Whether the move puts more replicas in a domain than both Swift and the target want there.
bool StepChooser::overshoots(const Replicas& now, const Replicas& goal, std::size_t row,
                             DeviceId to) const {
  return std::ranges::any_of(kSharedLevels, [&](ring::Level level) {
    const ring::TierId tier = rules_.domains().tier_of(to, level);
    const auto inside = [&](DeviceId id) { return rules_.domains().tier_of(id, level) == tier; };
    return rules_.effect_at(now, row, level, tier).crowded > 0 &&
           std::ranges::count_if(now, inside) >= std::ranges::count_if(goal, inside);
  });
}

bool StepChooser::has_dead(const Replicas& replicas) const {
  return std::ranges::any_of(replicas, [&](DeviceId device) { return rules_.is_dead(device); });
}

}  // namespace bacos::planner
