#include "ring/rebalance/destinations.h"

#include <algorithm>
#include <limits>

namespace bacos::ring {

Destinations::Destinations(const Placement& placement, Random& random)
    : placement_(placement), random_(random) {}

void Destinations::print_tickets() {
  constexpr std::size_t kTicketsPerTier = 16;
  const std::vector<Tier>& tiers = placement_.domains().tiers();
  const auto lack = [&](TierId id) -> std::size_t {
    return tiers[id].children.empty() ? std::max(-placement_.excess(id), 0) : 0;
  };
  std::size_t total_lack = 0;
  for (TierId id = 0; id < tiers.size(); ++id) total_lack += lack(id);
  const std::size_t per_ticket = total_lack / (kTicketsPerTier * tiers.size()) + 1;

  tickets_.clear();
  spans_.resize(tiers.size());
  for (TierId id = 0; id < tiers.size(); ++id) {
    const std::size_t count = (lack(id) + per_ticket - 1) / per_ticket;
    spans_[id] = {static_cast<std::uint32_t>(tickets_.size()), static_cast<std::uint32_t>(count)};
    if (count > 0) tickets_.insert(tickets_.end(), count, tiers[id].device);
  }
  for (std::size_t id = tiers.size() - 1; id > 0; --id) {
    spans_[tiers[id].parent].size += spans_[id].size;
  }
  // Enough draws that printing is a small part of their cost.
  draws_left_ = tickets_.size() + 2 * tiers.size();
}

DeviceId Destinations::draw(const Vacancy& vacancy) {
  constexpr int kTries = 6;
  for (int tries = 0; tries < kTries;) {
    if (draws_left_ == 0) print_tickets();
    --draws_left_;
    const Span span = spans_[vacancy.within];
    if (span.size == 0) break;
    const DeviceId device = tickets_[span.first + random_.below(span.size)];
    if (placement_.device_excess(device) >= 0) continue;
    if (placement_.accepts_device(device, vacancy)) return device;
    ++tries;
  }
  return kNoDevice;
}

DeviceId Destinations::least_full(const Vacancy& vacancy) const {
  return placement_.accepts(vacancy.within, vacancy) ? least_full_under(vacancy.within, vacancy)
                                                     : kNoDevice;
}

// NOLINTNEXTLINE(misc-no-recursion): the tree has four levels
DeviceId Destinations::least_full_under(TierId tier, const Vacancy& vacancy) const {
  const Tier& node = placement_.domains().tiers()[tier];
  if (node.children.empty()) return node.device;
  // Children are tried from the emptiest up; the first nearly always has a place.
  using Rank = std::pair<int, TierId>;
  constexpr Rank kNoChild{std::numeric_limits<int>::max(), 0};
  for (Rank tried{std::numeric_limits<int>::min(), 0};;) {
    Rank best = kNoChild;
    for (const TierId child : node.children) {
      const Rank rank{placement_.excess(child), child};
      if (rank > tried && rank < best && placement_.has_room(child, vacancy)) best = rank;
    }
    if (best == kNoChild) return kNoDevice;
    const DeviceId device = least_full_under(best.second, vacancy);
    if (device != kNoDevice) return device;
    tried = best;
  }
}

}  // namespace bacos::ring
