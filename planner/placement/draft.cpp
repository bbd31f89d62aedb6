#include "planner/placement/draft.h"

#include <algorithm>
#include <optional>
#include <tuple>

#include "base/stop.h"

namespace bacos::planner {
namespace {

// A nearly full disk trades replicas a few at a time; this bounds the steps that it takes.
constexpr std::int64_t kMostTurnovers = 32;

std::optional<DeviceId> best_refuge(const Draft& draft, ring::Partition partition,
                                    std::size_t row) {
  const Replicas replicas = draft.replicas(partition);
  std::optional<DeviceId> best;
  std::tuple<int, int, double> best_rank;
  for (const auto& device : draft.ring().devices) {
    if (!device || draft.room()[device->id] <= 0 || draft.has_held(partition, device->id)) continue;
    const MoveEffect effect = draft.rules().effect(replicas, row, device->id);
    const double crowding = static_cast<double>(draft.counts()[device->id] + 1) / device->weight;
    const std::tuple rank(effect.lost - effect.gained, effect.crowded, crowding);
    if (!best || rank < best_rank) std::tie(best, best_rank) = std::pair(device->id, rank);
  }
  return best;
}

}  // namespace

Draft::Draft(const ring::Ring& original, const DomainRules& rules, Counts room,
             std::stop_token stop)
    : original_(&original.table),
      rules_(&rules),
      ring_(original),
      counts_(counts_of(original)),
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
  return passes_left_[device] > 0 && !has_held(partition, device) &&
         (harm_allowed || rules_->effect(replicas(partition), row, device).harmless());
}

void Draft::move(ring::Partition partition, std::size_t row, DeviceId device) {
  DeviceId& holder = ring_.table[row][partition];
  if (holder == (*original_)[row][partition]) ++moves_[partition];
  --counts_[holder];
  // A disk that may take nothing does not earn room by giving.
  if (passes_left_[holder] > 0) ++room_[holder];
  ++counts_[device];
  --room_[device];
  --passes_left_[device];
  holder = device;
}

void evacuate_dead(Draft& draft) {
  for (ring::Partition partition = 0; partition < draft.ring().partition_count(); ++partition) {
    throw_if_stopped(draft.stop());
    const Replicas replicas = draft.replicas(partition);
    for (std::size_t row = 0; row < replicas.size(); ++row) {
      if (!draft.rules().is_dead(replicas[row])) continue;
      if (const auto refuge = best_refuge(draft, partition, row))
        draft.move(partition, row, *refuge);
    }
  }
}

}  // namespace bacos::planner
