#include "daemon/observe/arrival.h"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

namespace bacos::daemon {
namespace {

bool names_same_disk(const ring::Ring& from, const ring::Ring& to, ring::DeviceId id) {
  const ring::Device* before = from.find_device(id);
  const ring::Device* after = to.find_device(id);
  return before != nullptr && after != nullptr && key_of(*before) == key_of(*after);
}

WatchedPartition watched_from(AwaitedPartition awaited, double now_s) {
  return {std::move(awaited), now_s};
}

template <typename Entry>
void sort_by_partition(std::vector<Entry>& entries) {
  std::ranges::sort(entries, {}, &Entry::partition);
}

}  // namespace

Arrival::Arrival(std::vector<WatchedPartition> waiting, ring::Partition resume_at)
    : waiting_(std::move(waiting)), resume_at_(resume_at) {
  moving_ = std::ranges::count(waiting_, Hold::kNone, &WatchedPartition::hold);
  for (const WatchedPartition& entry : waiting_) {
    for (const ring::DeviceId receiver : entry.receivers) ++incoming_[receiver];
    leavers_.insert(entry.leavers.begin(), entry.leavers.end());
    if (finding_.empty() && !entry.finding.empty() && (moving_ == 0 || entry.hold == Hold::kNone))
      finding_ = fmt::format("partition {}: {}", entry.partition, entry.finding);
  }
}

Arrival::Arrival(const std::vector<AwaitedPartition>& awaited, double now_s) {
  std::vector<WatchedPartition> waiting;
  waiting.reserve(awaited.size());
  for (const AwaitedPartition& entry : awaited) waiting.push_back(watched_from(entry, now_s));
  *this = Arrival(std::move(waiting));
}

Arrival Arrival::with(const std::vector<ring::Partition>& partitions, double now_s) const {
  std::vector<WatchedPartition> waiting = waiting_;
  for (const ring::Partition partition : partitions) {
    if (find(partition) == nullptr) waiting.push_back(watched_from({partition}, now_s));
  }
  sort_by_partition(waiting);
  return Arrival(std::move(waiting));
}

Arrival Arrival::without(const std::set<ring::Partition>& partitions) const {
  std::vector<WatchedPartition> waiting = waiting_;
  std::erase_if(waiting, [&](const auto& entry) { return partitions.contains(entry.partition); });
  return Arrival(std::move(waiting), resume_at_);
}

Arrival Arrival::after_change(const ring::Ring& from, const ring::Ring& to, double now_s) const {
  std::vector<WatchedPartition> changed;
  for (const ring::Move& move : ring::moves_between(from.table, to.table)) {
    if (changed.empty() || changed.back().partition != move.partition) {
      const AwaitedPartition* earlier = find(move.partition);
      changed.push_back(
          watched_from(earlier != nullptr ? *earlier : AwaitedPartition{move.partition}, now_s));
    }
    WatchedPartition& entry = changed.back();
    std::erase(entry.receivers, move.from);
    if (move.from != ring::kNoDevice) entry.leavers.push_back(move.from);
    if (move.to != ring::kNoDevice) entry.receivers.push_back(move.to);
  }
  std::vector<WatchedPartition> waiting;
  std::ranges::set_union(changed, waiting_, std::back_inserter(waiting), {},
                         &WatchedPartition::partition, &WatchedPartition::partition);
  // Swift never pushes from a device that has left the ring, and its id may be used again.
  for (WatchedPartition& entry : waiting) {
    std::erase_if(entry.leavers, [&](ring::DeviceId id) { return !names_same_disk(from, to, id); });
    std::erase_if(entry.receivers,
                  [&](ring::DeviceId id) { return to.find_device(id) == nullptr; });
  }
  return Arrival(std::move(waiting));
}

const WatchedPartition* Arrival::find(ring::Partition partition) const {
  const auto found =
      std::ranges::lower_bound(waiting_, partition, {}, &WatchedPartition::partition);
  return found != waiting_.end() && found->partition == partition ? &*found : nullptr;
}

std::optional<ring::Partition> partition_beyond_rebuilding(const ring::Ring& ring,
                                                           const std::set<ring::DeviceId>& dead,
                                                           const Arrival& awaited, int needed) {
  const auto is_dead = [&](ring::DeviceId id) { return dead.contains(id); };
  for (ring::Partition partition = 0; partition < ring.partition_count(); ++partition) {
    const WatchedPartition* moving = awaited.find(partition);
    // A receiver stands for a copy only while the disk that sends it lives.
    const bool lacks_sender = moving != nullptr && std::ranges::all_of(moving->leavers, is_dead);
    const auto live = std::ranges::count_if(ring.table, [&](const ring::Row& row) {
      return partition < row.size() && !is_dead(row[partition]) &&
             !(lacks_sender && std::ranges::count(moving->receivers, row[partition]) > 0);
    });
    if (live < needed) return partition;
  }
  return std::nullopt;
}

}  // namespace bacos::daemon
