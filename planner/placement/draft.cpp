#include "planner/placement/draft.h"

#include <algorithm>
#include <optional>
#include <tuple>

#include "base/stop.h"

namespace bacos::planner {
namespace {

// A nearly full disk trades replicas a few at a time; this bounds the steps that it takes.
constexpr std::int64_t kMostTurnovers = 32;

std::optional<DeviceId> best_refuge(const Draft& draft, ring::Partition partition, std::size_t row,
                                    const std::vector<double>& goals) {
  const Replicas replicas = draft.replicas(partition);
  std::optional<DeviceId> best;
  std::tuple<int, int, bool, double> best_rank;
  std::tuple<int, int, bool> server_rank;
  for (const ring::Tier& tier : draft.rules().domains().tiers()) {
    const DeviceId id = tier.device;
    if (tier.depth == ring::kServer + 1) {
      const MoveEffect effect = draft.rules().effect(replicas, row, id);
      server_rank = {effect.lost - effect.gained, effect.crowded,
                     !draft.evenness().kept(replicas, row, id)};
    }
    if (!tier.children.empty() || draft.room()[id] <= 0 || goals[id] <= 0) continue;
    const double crowding = static_cast<double>(draft.counts()[id] + 1) / goals[id];
    const auto rank = std::tuple_cat(server_rank, std::tuple(crowding));
    if ((!best || rank < best_rank) && !draft.has_held(partition, id))
      std::tie(best, best_rank) = std::pair(id, rank);
  }
  return best;
}

template <typename Leaves>
void find_refuges(Draft& draft, const std::vector<double>& goals, const Leaves& leaves) {
  for (ring::Partition partition = 0; partition < draft.ring().partition_count(); ++partition) {
    throw_if_stopped(draft.stop());
    const Replicas replicas = draft.replicas(partition);
    for (std::size_t row = 0; row < replicas.size(); ++row) {
      if (!leaves(replicas[row])) continue;
      const std::optional<DeviceId> refuge = best_refuge(draft, partition, row, goals);
      if (refuge && (draft.rules().is_dead(replicas[row]) ||
                     draft.rules().effect(draft.replicas(partition), row, *refuge).harmless())) {
        draft.move(partition, row, *refuge);
      }
    }
  }
}

}  // namespace

Draft::Draft(const ring::Ring& original, const DomainRules& rules, Counts room,
             std::stop_token stop, std::int64_t max_moves)
    : original_(&original.table),
      rules_(&rules),
      ring_(original),
      counts_(counts_of(original)),
      evenness_(rules, counts_, original.partition_count()),
      moves_left_(max_moves),
      room_(std::move(room)),
      passes_left_(room_),
      moves_(original.partition_count()),
      stop_(std::move(stop)) {
  for (std::int64_t& passes : passes_left_) passes *= kMostTurnovers;
}

bool Draft::has_held(ring::Partition partition, DeviceId device) const {
  return replicas(partition).contains(device) ||
         (moves_[partition] > 0 && Replicas(*original_, partition).contains(device));
}

bool Draft::may_pass(ring::Partition partition, std::size_t row, DeviceId device,
                     bool harm_allowed) const {
  const Replicas now = replicas(partition);
  return passes_left_[device] > 0 && !has_held(partition, device) &&
         (harm_allowed || rules_->effect(now, row, device).harmless()) &&
         evenness_.kept_in_trade(now, row, device);
}

void Draft::move(ring::Partition partition, std::size_t row, DeviceId device) {
  DeviceId& holder = ring_.table[row][partition];
  if (holder == (*original_)[row][partition]) {
    ++moves_[partition];
    --moves_left_;
  }
  evenness_.record(holder, device);
  --counts_[holder];
  // A disk that may take nothing does not earn room by giving.
  if (passes_left_[holder] > 0) ++room_[holder];
  ++counts_[device];
  --room_[device];
  --passes_left_[device];
  holder = device;
}

void evacuate_dead(Draft& draft, const std::vector<double>& goals) {
  find_refuges(draft, goals, [&](DeviceId id) { return draft.rules().is_dead(id); });
}

void finish_drains(Draft& draft, const Counts& quotas, const std::vector<double>& goals) {
  find_refuges(draft, goals, [&](DeviceId id) { return quotas[id] == 0; });
}

}  // namespace bacos::planner
