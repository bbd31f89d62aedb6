#include "ring/rebalance/flow.h"

#include <algorithm>
#include <limits>

namespace bacos::ring {
namespace {

constexpr int kUnreached = -1;
constexpr int kNoPotential = std::numeric_limits<int>::min();
constexpr int kAnyRounds = std::numeric_limits<int>::max();
constexpr int kLongestPath = 200;
constexpr TierId kNoTier = std::numeric_limits<TierId>::max();

}  // namespace

Flow::Candidates::Candidates(const Domains& domains)
    : tiers_(&domains.tiers()), highest_(tiers_->size(), kNoPotential) {}

void Flow::Candidates::add(TierId device, int potential) {
  for (TierId tier = device; highest_[tier] < potential; tier = (*tiers_)[tier].parent) {
    highest_[tier] = potential;
  }
}

void Flow::Candidates::remove(TierId device) {
  highest_[device] = kNoPotential;
  for (TierId tier = device; tier != Domains::kRoot;) {
    tier = (*tiers_)[tier].parent;
    int highest = kNoPotential;
    for (const TierId child : (*tiers_)[tier].children) {
      if (highest_[child] == highest_[tier]) return;
      highest = std::max(highest, highest_[child]);
    }
    highest_[tier] = highest;
  }
}

Flow::Flow(Placement& placement, Random& random)
    : placement_(placement),
      random_(random),
      tiers_(placement.domains().tiers()),
      potential_(tiers_.size()) {}

const std::vector<Partition>& Flow::partitions_on(TierId device) {
  if (!partitions_on_.empty()) return partitions_on_[device];
  partitions_on_.resize(tiers_.size());
  for (TierId tier = 1; tier < tiers_.size(); ++tier) {
    if (!is_device(tier)) continue;
    partitions_on_[tier].reserve(placement_.quota(tier).value + placement_.excess(tier) + 1);
  }
  for (const Row& row : placement_.table()) {
    for (Partition partition = 0; partition < row.size(); ++partition) {
      partitions_on_[placement_.domains().tier_of(row[partition], kDevice)].push_back(partition);
    }
  }
  // Paths take a device's partitions in this order, and should not favour a row or a range.
  for (std::vector<Partition>& partitions : partitions_on_) random_.shuffle(std::span(partitions));
  return partitions_on_[device];
}

// Arc 0 leads to the parent and the others to the children. kNoTier if it cannot be used.
TierId Flow::quota_arc_end(TierId tier, std::size_t arc) const {
  const TierId end = arc == 0 ? tiers_[tier].parent : tiers_[tier].children[arc - 1];
  const Quota& quota = placement_.quota(arc == 0 ? tier : end);
  const bool has_slack = quota.value != (arc == 0 ? quota.most : quota.least);
  return has_slack && potential_[end] >= potential_[tier] ? end : kNoTier;
}

void Flow::shift_quota(TierId from, TierId to, int by) {
  if (tiers_[from].depth > tiers_[to].depth) {
    placement_.shift_quota(from, by);
  } else {
    placement_.shift_quota(to, -by);
  }
}

// False saves looking at the device's partitions.
bool Flow::may_send(TierId device, const Candidates& candidates) const {
  const int lowest_cost = placement_.moves() == 0 ? 1 : -1;
  return is_device(device) &&
         candidates.highest(Domains::kRoot) >= potential_[device] + lowest_cost;
}

// NOLINTNEXTLINE(misc-no-recursion): the tree has four levels
TierId Flow::search_tree(TierId tier, int potential, const Vacancy& vacancy,
                         const Candidates& candidates) {
  const std::vector<TierId>& children = tiers_[tier].children;
  if (children.empty()) return tier;
  std::size_t at = random_.below(children.size());
  for (std::size_t left = children.size(); left > 0; --left) {
    const TierId child = children[at];
    if (++at == children.size()) at = 0;
    if (candidates.highest(child) < potential || !placement_.has_room(child, vacancy)) continue;
    const TierId found = search_tree(child, potential, vacancy, candidates);
    if (found != kNoTier) return found;
  }
  return kNoTier;
}

// A device that the open partition has left, and that the lifted replica may return to.
TierId Flow::find_way_back(std::size_t rows, int potential, const Vacancy& vacancy,
                           const Candidates& candidates) const {
  for (std::size_t row = 0; row < rows; ++row) {
    const DeviceId departed = placement_.departed_from(row);
    if (departed == kNoDevice) continue;
    const TierId tier = placement_.domains().tier_of(departed, kDevice);
    if (candidates.highest(tier) >= potential && placement_.accepts(tier, vacancy)) return tier;
  }
  return kNoTier;
}

// A candidate that the device's replica of the partition may move to, or kNoTier.
TierId Flow::find_destination(TierId device, Partition partition, const Candidates& candidates) {
  if (!placement_.was_touched(partition) &&
      candidates.highest(Domains::kRoot) <= potential_[device]) {
    return kNoTier;
  }
  const DeviceId source = tiers_[device].device;
  const std::size_t rows = placement_.row_count(partition);
  std::size_t row = 0;
  while (row < rows && placement_.table()[row][partition] != source) ++row;
  if (row == rows) return kNoTier;

  const bool is_original = placement_.is_original(row, partition);
  const int potential = potential_[device] + (is_original ? 1 : 0);
  placement_.open(partition);
  const Vacancy vacancy = placement_.lift(row);
  TierId found = find_way_back(rows, potential - 1, vacancy, candidates);
  if (found == kNoTier && candidates.highest(vacancy.within) >= potential) {
    if (is_original && placement_.rounds(partition) >= max_rounds_) {
      met_round_limit_ = true;
    } else if (placement_.accepts(vacancy.within, vacancy)) {
      found = search_tree(vacancy.within, potential, vacancy, candidates);
    }
  }
  placement_.put(row, source);
  return found;
}

void Flow::move_replica(Partition partition, TierId from, TierId to) {
  placement_.open(partition);
  std::size_t row = 0;
  while (placement_.at(row) != tiers_[from].device) ++row;
  placement_.lift(row);
  placement_.put(row, tiers_[to].device);
}

// A breadth-first search from the devices with excess. Returns whether it reached one that lacks.
bool Flow::measure_distances() {
  distance_.assign(tiers_.size(), kUnreached);
  Candidates unreached(placement_.domains());
  std::vector<TierId> queue;
  std::size_t lacking = 0;
  for (TierId tier = 1; tier < tiers_.size(); ++tier) {
    if (!is_device(tier)) continue;
    if (placement_.excess(tier) > 0) {
      distance_[tier] = 0;
      queue.push_back(tier);
    } else if (tiers_[tier].weight > 0) {
      unreached.add(tier, potential_[tier]);
      if (placement_.excess(tier) < 0) ++lacking;
    }
  }
  std::size_t lacking_reached = 0;
  const auto reach = [&](TierId from, TierId to) {
    if (to == kNoTier || distance_[to] != kUnreached) return false;
    distance_[to] = distance_[from] + 1;
    if (distance_[to] < kLongestPath) queue.push_back(to);
    if (is_device(to)) unreached.remove(to);
    if (is_device(to) && placement_.excess(to) < 0) ++lacking_reached;
    return true;
  };
  for (std::size_t next = 0; next < queue.size() && lacking_reached < lacking; ++next) {
    const TierId tier = queue[next];
    for (std::size_t arc = 0; arc < quota_arc_count(tier); ++arc) {
      reach(tier, quota_arc_end(tier, arc));
    }
    if (!may_send(tier, unreached)) continue;
    for (const Partition partition : partitions_on(tier)) {
      while (reach(tier, find_destination(tier, partition, unreached))) {
      }
      if (lacking_reached == lacking) break;
    }
  }
  return lacking_reached > 0;
}

// Each step is made before the rest of its path is sought, and undone if there is none, so that
// two steps in one partition cannot break its limits together.
// NOLINTBEGIN(misc-no-recursion): at most kLongestPath deep
bool Flow::push_from(TierId tier) {
  if (is_device(tier) && distance_[tier] > 0 && placement_.excess(tier) <= 0) return true;
  if (push_quota_from(tier) || (is_device(tier) && push_replica_from(tier))) return true;
  if (is_device(tier)) layers_[distance_[tier]].remove(tier);
  return false;
}

bool Flow::push_quota_from(TierId tier) {
  for (std::size_t& arc = quota_arcs_tried_[tier]; arc < quota_arc_count(tier); ++arc) {
    const TierId next = quota_arc_end(tier, arc);
    if (next == kNoTier || distance_[next] != distance_[tier] + 1) continue;
    shift_quota(tier, next, 1);
    if (push_from(next)) return true;
    shift_quota(tier, next, -1);
  }
  return false;
}

bool Flow::push_replica_from(TierId device) {
  const Candidates& next_layer = layers_[distance_[device] + 1];
  std::size_t& tried = partitions_tried_[device];
  while (may_send(device, next_layer) && tried < partitions_on(device).size()) {
    const Partition partition = partitions_on_[device][tried];
    const TierId next = find_destination(device, partition, next_layer);
    if (next == kNoTier) {
      ++tried;
      continue;
    }
    move_replica(partition, device, next);
    if (push_from(next)) {
      partitions_on_[next].push_back(partition);
      return true;
    }
    move_replica(partition, next, device);
  }
  return false;
}
// NOLINTEND(misc-no-recursion)

bool Flow::push_along_shortest_paths() {
  layers_.assign(std::ranges::max(distance_) + 2, Candidates(placement_.domains()));
  quota_arcs_tried_.assign(tiers_.size(), 0);
  partitions_tried_.assign(tiers_.size(), 0);
  std::vector<TierId> sources;
  for (TierId tier = 1; tier < tiers_.size(); ++tier) {
    if (!is_device(tier) || distance_[tier] == kUnreached) continue;
    layers_[distance_[tier]].add(tier, potential_[tier]);
    if (distance_[tier] == 0) sources.push_back(tier);
  }
  // The sources take turns, so that where not all can be served, all get some relief.
  bool pushed = false;
  while (!sources.empty()) {
    std::erase_if(sources, [&](TierId source) {
      if (!push_from(source)) return true;
      pushed = true;
      return placement_.excess(source) == 0;
    });
  }
  return pushed;
}

void Flow::saturate(int max_rounds) {
  max_rounds_ = max_rounds;
  met_round_limit_ = false;
  while (measure_distances() && push_along_shortest_paths()) {
  }
}

bool Flow::is_held_back_by_rounds() {
  max_rounds_ = kAnyRounds;
  return met_round_limit_ && measure_distances();
}

bool Flow::raise_cost() {
  int highest_reached = kNoPotential;
  int lowest_unreached = std::numeric_limits<int>::max();
  for (TierId tier = 0; tier < tiers_.size(); ++tier) {
    if (distance_[tier] != kUnreached) {
      highest_reached = std::max(highest_reached, potential_[tier]);
    } else {
      lowest_unreached = std::min(lowest_unreached, potential_[tier]++);
    }
  }
  // Past this gap every arc out of the reached tiers was usable already.
  return lowest_unreached <= highest_reached;
}

}  // namespace bacos::ring
