#include "ring/rebalance/placement.h"

namespace bacos::ring {

Placement::Placement(const Task& task)
    : task_(&task),
      table_(task.before),
      quotas_(task.quotas),
      excess_(task.holds),
      rounds_(task.is_locked),
      touched_(rounds_.size()),
      state_(task.shares.size()),
      most_tolerated_(task.is_removed.size()) {
  for (TierId tier = 0; tier < excess_.size(); ++tier) excess_[tier] -= quotas_[tier].value;
  set_limits();
  has_homeless_ = excess_[Domains::kRoot] < 0;
  if (has_homeless_) take_out_homeless();
}

void Placement::set_limits() {
  for (TierId id = 1; id < state_.size(); ++id) {
    const auto allowed = static_cast<std::uint8_t>(task_->allowed[id]);
    TierState& state = state_[id];
    state.parent = domains().tiers()[id].parent;
    state.depth = static_cast<std::uint8_t>(domains().tiers()[id].depth);
    state.least_planned = static_cast<std::uint8_t>(whole_below(task_->shares[id]));
    state.most_planned = static_cast<std::uint8_t>(whole_above(task_->shares[id]));
    state.most_tolerated = std::max(state.most_planned, allowed);
    // What one partition leaves unused of such a tier, another has to take too much.
    state.least_tolerated = state.least_planned >= allowed ? allowed : 0;
    // A tier with all the weight gets every replica anyway.
    const bool has_rivals =
        domains().tiers()[id].weighted_devices < domains().tiers()[0].weighted_devices;
    if (has_rivals && state.least_planned > 0) large_tiers_.push_back(id);
    if (has_rivals && state.least_tolerated > 0) required_tiers_.push_back(id);
    if (state.depth < kLevelCount) continue;
    const DeviceId device = domains().tiers()[id].device;
    for (std::size_t level = 0; level < kLevelCount; ++level) {
      most_tolerated_[device][level] = state_[domains().path(device)[level]].most_tolerated;
    }
  }
  std::ranges::stable_sort(large_tiers_, std::greater(),
                           [&](TierId id) { return state_[id].depth; });
}

void Placement::take_out_homeless() {
  for (Row& row : table_) {
    for (Partition partition = 0; partition < row.size(); ++partition) {
      if (!task_->is_homeless(row[partition])) continue;
      row[partition] = kNoDevice;
      rounds_[partition] = 1;
      ++moves_;
    }
  }
}

std::size_t Placement::total_excess() const {
  std::size_t total = 0;
  for (TierId tier = 1; tier < state_.size(); ++tier) {
    if (state_[tier].depth == kLevelCount) total += std::max(excess_[tier], 0);
  }
  return total;
}

bool Placement::needs_repair(Partition partition) const {
  const std::size_t rows = row_count(partition);
  std::array<Lanes, kMaxRows> paths;
  Lanes overfull{};
  for (std::size_t row = 0; row < rows; ++row) {
    const DeviceId device = table_[row][partition];
    if (device == kNoDevice) return true;
    paths[row] = to_lanes(domains().path(device));
    overfull |= earlier_in_same_tiers(paths.data(), row) >= most_tolerated_[device];
  }
  for (const TierId tier : required_tiers_) {
    Lanes count{};
    for (std::size_t row = 0; row < rows; ++row) count -= paths[row] == static_cast<int>(tier);
    if (count[state_[tier].depth - 1] < state_[tier].least_tolerated) return true;
  }
  return (overfull[kRegion] | overfull[kZone] | overfull[kServer] | overfull[kDevice]) != 0;
}

void Placement::close() {
  TierState* const state = state_.data();
  const auto forget = [&](DeviceId device) {
    if (device == kNoDevice) return;
    const Domains::Path path = domains().path(device);
#pragma GCC unroll 4
    for (const TierId tier : path) state[tier].count = state[tier].count_before = 0;
  };
  for (std::size_t row = 0; row < open_rows_; ++row) {
    forget(at(row));
    if (!is_original(row, open_)) forget(task_->before[row][open_]);
  }
  open_rows_ = 0;
}

void Placement::count_in(DeviceId device) {
  TierState* const state = state_.data();
  const Domains::Path path = domains().path(device);
#pragma GCC unroll 4
  for (std::size_t level = 0; level < kLevelCount; ++level) {
    domains_lost_[level] -= static_cast<int>(state[path[level]].count++ == 0);
  }
}

void Placement::open(Partition partition) {
  if (open_rows_ > 0 && open_ == partition) return;
  close();
  open_ = partition;
  open_rows_ = row_count(partition);
  has_new_replicas_ = false;
  domains_lost_ = {};
  TierState* const state = state_.data();
  if (!touched_[partition] && !has_homeless_) {
    // The usual case, in which the partition is as it was.
    for (std::size_t row = 0; row < open_rows_; ++row) {
      const Domains::Path path = domains().path(at(row));
#pragma GCC unroll 4
      for (const TierId tier : path) state[tier].count_before = ++state[tier].count;
    }
    return;
  }
  for (std::size_t row = 0; row < open_rows_; ++row) {
    if (at(row) != kNoDevice) count_in(at(row));
    const DeviceId original = task_->before[row][partition];
    if (original == kNoDevice) {
      has_new_replicas_ = true;
      continue;
    }
    const Domains::Path path = domains().path(original);
#pragma GCC unroll 4
    for (std::size_t level = 0; level < kLevelCount; ++level) {
      domains_lost_[level] += static_cast<int>(state[path[level]].count_before++ == 0);
    }
  }
}

DeviceId Placement::departed_from(std::size_t row) const {
  const DeviceId original = task_->before[row][open_];
  return original == at(row) || task_->is_homeless(original) ? kNoDevice : original;
}

int Placement::overfull_depth(std::size_t row) const {
  int depth = 0;
  for (const TierId tier : domains().path(at(row))) {
    if (state_[tier].count > most(state_[tier])) depth = state_[tier].depth;
  }
  return depth;
}

Vacancy Placement::lift(std::size_t row) {
  Vacancy vacancy;
  const bool is_hole = at(row) == kNoDevice;
  const Domains::Path path = is_hole ? Domains::Path{} : domains().path(at(row));
#pragma GCC unroll 4
  for (std::size_t level = 0; level < kLevelCount; ++level) {
    bool was_alone = true;
    if (!is_hole) {
      was_alone = --state_[path[level]].count == 0;
      domains_lost_[level] += static_cast<int>(was_alone);
      if (is_short(path[level])) vacancy.within = path[level];
    }
    if (task_->keep_domains && was_alone && domains_lost_[level] > 0) {
      vacancy.empty_depths |= 2U << level;
    }
  }
  return vacancy;
}

void Placement::put(std::size_t row, DeviceId device) {
  const DeviceId previous = at(row);
  count_in(device);
  if (device == previous) return;
  for (const TierId tier : domains().path(device)) ++excess_[tier];
  if (previous != kNoDevice) {
    for (const TierId tier : domains().path(previous)) --excess_[tier];
    if (is_original(row, open_)) {
      ++moves_;
      ++rounds_[open_];
    }
  }
  touched_[open_] = true;
  table_[row][open_] = device;
  if (state_[domains().tier_of(device, kDevice)].count_before == 0) return;

  // A device that comes back takes its own row again: with erasure coding that is its fragment.
  --moves_;
  --rounds_[open_];
  std::size_t own_row = 0;
  while (task_->before[own_row][open_] != device) ++own_row;
  std::swap(table_[row][open_], table_[own_row][open_]);
}

}  // namespace bacos::ring
